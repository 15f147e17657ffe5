// A point that can be dragged, or nudged with the arrow keys.

import { change } from "./design.js";
import { follow, svg } from "./dom.js";
import { motion } from "./motion.js";

export const dragging = { what: null, index: null, to: null };

export function handle(label, kind, pressed, nudged) {
  const onkeydown = (event) => {
    const way = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 }[event.key];
    if (way && nudged) (event.preventDefault(), nudged(1 + 0.01 * way));
  };
  return svg(
    "g",
    { class: `handle ${kind}`, tabindex: nudged ? 0 : null, role: "button", onpointerdown: pressed, onkeydown },
    svg("title", {}, label),
    svg("circle", { class: "reach", r: 15 }),
    svg("circle", { class: "knob", r: 6.5 }),
  );
}

/** `target` gives the value at a pointer's event. `begun` is what the server needs to know of the start. */
export function drag(event, begun, target, ended = () => {}) {
  const [gesture, element] = [Symbol("drag"), event.currentTarget];
  element.classList.add("held");
  motion.holds.add(gesture);
  Object.assign(dragging, { what: begun.what, index: begun.index, to: null });
  follow(
    event,
    (moved) => change({ drag: { ...begun, to: (dragging.to = target(moved)) } }, gesture),
    () => {
      element.classList.remove("held");
      motion.holds.delete(gesture);
      dragging.what = null;
      ended();
    },
  );
}

/** A handle's value: where the pointer is, if it is held. */
export const shown = (handles, what, index) =>
  (dragging.what === what && dragging.index === index ? dragging.to : null) ?? handles[what][index];

export const nudge = (handles, what, index, factor) =>
  change({ drag: { handles, what, index, to: handles[what][index] * factor } });
