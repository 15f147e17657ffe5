// Handles: points that can be dragged, or nudged with the arrow keys.

import { change, design, newGesture, stages } from "./design.js";
import { ask, follow, svg } from "./dom.js";
import { motion } from "./motion.js";

// The drag in progress. `what` is "polar", "speed", "pivot" or "grip", or null if there is no drag. `index` is the
// handle's index, and `to` is its value at the pointer.
export const dragging = { what: null, index: null, to: null };

// The source of the dragged curve is its file's name, or its points as text. A formula or a named curve has none.
const sourceOf = ({ file, points } = {}) => file ?? (points && JSON.stringify(points));
const curve = () => (design.tables?.task?.kind === "path" ? design.tables.task : stages()[design.stage]?.pitch);
const source = () => sourceOf(curve());
const replaceable = new Set(); // the sources that a drag has made, or that the user has agreed to give up
let previousSource = null;
design.addEventListener("changed", ({ detail }) => {
  if (detail.isFresh) replaceable.clear();
  else if ((design.edit?.drag || design.edit?.grip) && source() !== previousSource) replaceable.add(source());
  previousSource = source();
});

/**
 * Returns whether a drag may replace the curve now. If that would discard the user's table or drawing, it returns false
 * and asks for permission, which then holds for the next drag.
 */
function mayReplace() {
  if (!source() || replaceable.has(source())) return true;
  const description = curve().file ?? "the table of points";
  const detail = `Dragging this point replaces ${description} with a smooth curve. Undo brings it back.`;
  ask("Replace it?", detail, [{ label: "Let me drag it", value: source() }]).then((agreed) => replaceable.add(agreed));
  return false;
}

/**
 * Returns the SVG element of a handle, whose `label` is its tooltip and whose `kind` is a CSS class. With `onNudge`,
 * the arrow keys call that function with a factor of 1.01 or 0.99.
 */
export function handle(label, kind, onPress, onNudge) {
  const onkeydown = (event) => {
    const direction = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 }[event.key];
    if (direction && onNudge) (event.preventDefault(), onNudge(1 + 0.01 * direction));
  };
  return svg(
    "g",
    { class: `handle ${kind}`, tabindex: onNudge ? 0 : null, role: "button", onpointerdown: onPress, onkeydown },
    svg("title", {}, label),
    svg("circle", { class: "reach", r: 15 }),
    svg("circle", { class: "knob", r: 6.5 }),
  );
}

/**
 * Follows a drag that begins with `event`, and sends each movement to the server as an edit. The gears stand still
 * meanwhile.
 * `dragStart` has what the server must know of the state before the drag. `valueAtPointer` gives the handle's new value
 * for a pointer event.
 */
export function drag(event, dragStart, valueAtPointer, onEnd = () => {}) {
  if ((["polar", "speed"].includes(dragStart.what) || dragStart.grip?.key === "points") && !mayReplace())
    return event.stopPropagation();
  const [gesture, element] = [newGesture(), event.currentTarget];
  const edit = (to) => (dragStart.grip ? { grip: { grip: dragStart.grip, by: to } } : { drag: { ...dragStart, to } });
  element.classList.add("held");
  motion.holds.add(gesture);
  Object.assign(dragging, { what: dragStart.what, index: dragStart.index, to: null });
  follow(
    event,
    (pointerEvent) => change({ ...edit((dragging.to = valueAtPointer(pointerEvent))), is_moving: true }, gesture),
    () => {
      if (dragging.to !== null) change(edit(dragging.to), gesture);
      element.classList.remove("held");
      motion.holds.delete(gesture);
      dragging.what = null;
      onEnd();
    },
  );
}

/** Returns the value at which a handle is drawn: the pointer's while it is dragged, and otherwise the server's. */
export const shown = (handles, what, index) =>
  (dragging.what === what && dragging.index === index ? dragging.to : null) ?? handles[what][index];

/** Multiplies a handle's value by `factor`, as a drag to that value would. */
export const nudge = (handles, what, index, factor) =>
  mayReplace() && change({ drag: { handles, what, index, to: handles[what][index] * factor } });
