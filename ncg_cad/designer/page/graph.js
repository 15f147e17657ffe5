// The graph of the chosen stage's output speed or acceleration, or of the motor's torque, against the input's angle.
// The speed graph of the first stage has handles that can be dragged.

import { design } from "./design.js";
import { $, html, legend, locator, setOnce, svg } from "./dom.js";
import { drag, dragging, handle, nudge, shown } from "./handles.js";
import { motion, valueAt } from "./motion.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [34, 310, 8, 140]; // the edges of the plot, in the units of the SVG's viewBox
const axes = svg("g");
const cursor = svg("line", { class: "now", y1: TOP, y2: BOTTOM }); // marks the present input angle
const knobLayer = svg("g");
// `span` is the range of the horizontal axis in degrees, and `knobs` are the handles' elements.
let [scene, span, yMin, yMax, knobs] = [null, [0, 360], 0, 2, []];

let graphed = "speed"; // or "acceleration" or "torque"

/**
 * Returns the first stage's handles if its speed graph is in view, and the design has no carrier or task handles.
 * Otherwise returns null.
 */
const handles = () =>
  design.stage === 0 && graphed === "speed" && !scene?.carried && !scene?.grips.length
    ? scene?.stages[0].handles
    : null;
const xOf = (angle) => LEFT + ((RIGHT - LEFT) * (angle - span[0])) / (span[1] - span[0]);
const yOf = (value) => BOTTOM - ((BOTTOM - TOP) * (value - yMin)) / (yMax - yMin);

/** Returns a round step that divides `range` into about four parts. */
function tickStep(range) {
  const power = 10 ** Math.floor(Math.log10(range / 4));
  return power * [1, 2, 5, 10].find((step) => range / (step * power) <= 5.5);
}

/** Shows the buttons that choose the graphed quantity, and builds them on the first call. */
function showChoices() {
  if (!$("graphed").children.length)
    for (const name of ["speed", "acceleration", "torque"]) {
      const onclick = () => ((graphed = name), showGraph(scene));
      $("graphed").append(html("button", { value: name, onclick }, name[0].toUpperCase() + name.slice(1)));
    }
  for (const button of $("graphed").children) button.setAttribute("aria-pressed", button.value === graphed);
}

function titleOf({ whose, is_length }) {
  if (graphed === "torque")
    return scene.torque ? "The motor's torque, in N·m" : "Give a load, to see the motor's torque";
  if (graphed === "speed") return `Speed of ${whose}, ${is_length ? "in mm per radian of" : "over that of"} the input`;
  return `Acceleration of ${whose}, ${is_length ? "in mm per radian²" : "over the input's speed²"}`;
}

/** Draws the graph of the chosen stage for a new scene, or clears it if there is no scene. */
export function showGraph(newScene) {
  showChoices();
  scene = newScene?.stages[design.stage] ? newScene : null;
  if (!axes.parentNode) $("graph").append(axes, cursor, knobLayer);
  const count = handles()?.angles.length ?? 0;
  if (count !== knobs.length) {
    const nudgerFor = (k) => (factor) => nudge(handles(), "speed", k, factor);
    knobs = Array.from({ length: count }, (_, k) =>
      handle("Drag up or down", "speed", (event) => dragSpeed(event, k), nudgerFor(k)),
    );
    knobLayer.replaceChildren(...knobs);
  }
  if (!scene) return axes.replaceChildren();

  const { graph, mate } = scene.stages[design.stage];
  const [series, targetRows] = [graph[graphed] ?? scene.torque ?? [0], graphed === "speed" ? graph.asked : []];
  span = design.stage === 0 && scene.endless && graphed !== "torque" ? [0, 360] : scene.cycle;
  // The last sample falls just short of the end, where an endless cycle would wrap round to its start.
  const angles = Array.from({ length: 721 }, (_, k) => span[0] + ((span[1] - span[0]) * k) / 720.001);
  const values = angles.map((angle) => valueAt(scene, series, angle));
  const allValues = [...values, ...targetRows.map(([, value]) => value)];
  yMin = Math.min(1.2 * Math.min(...allValues), 0);
  // The top of the axis is held during a drag, so that the handle stays under the pointer.
  if (dragging.what !== "speed") yMax = Math.max(1.2 * Math.max(...allValues), 1.8 * Math.min(...values), 0.1);
  const marks = [];
  const step = tickStep(yMax - yMin);
  for (let k = Math.ceil(yMin / step); k * step <= yMax; k++) {
    const value = k * step;
    marks.push(svg("line", { class: "rule", x1: LEFT, x2: RIGHT, y1: yOf(value), y2: yOf(value) }));
    marks.push(svg("text", { x: LEFT - 9, y: yOf(value) + 3, "text-anchor": "end" }, `${+value.toPrecision(3)}`));
  }
  for (const angle of [0, 1, 2, 3, 4].map((k) => span[0] + ((span[1] - span[0]) * k) / 4)) {
    marks.push(svg("text", { x: xOf(angle), y: BOTTOM + 15, "text-anchor": "middle" }, `${Math.round(angle)}°`));
  }
  const colour = scene.parts[scene.gears.find((gear) => gear.name === mate).part].colour;
  const d = `M${angles.map((angle, k) => `${xOf(angle).toFixed(1)} ${yOf(values[k]).toFixed(1)}`).join(" ")}`;
  const shadedArea = svg("path", { d: `${d}V${yOf(0)}H${LEFT}Z`, fill: colour, opacity: 0.12 });
  const dots = targetRows.map(
    ([angle, value]) => `M${xOf(angle < span[0] ? angle + 360 : angle).toFixed(1)} ${yOf(value).toFixed(1)}h0`,
  );
  const targetDots = svg("path", { class: "wanted", d: dots.join("") });
  axes.replaceChildren(...marks, shadedArea, targetDots, svg("path", { class: "curve", d, stroke: colour }));
  $("graph-title").textContent = titleOf(graph);
  const rows = targetRows.length
    ? [
        { kind: "wanted", text: "as asked" },
        { colour, text: "these gears" },
      ]
    : [];
  $("graph-legend").replaceChildren(...legend(rows));
}

/** Begins a drag of the speed handle with this index. */
function dragSpeed(event, index) {
  const locate = locator($("graph"));
  const speedAt = (pointerEvent) => (yMax * (BOTTOM - locate(pointerEvent).y)) / (BOTTOM - TOP);
  const offset = handles().speed[index] - speedAt(event);
  const valueAtPointer = (pointerEvent) => Math.min(Math.max(speedAt(pointerEvent) + offset, 0), yMax);
  drag(event, { handles: handles(), what: "speed", index }, valueAtPointer, () => showGraph(scene));
}

/** Draws one frame: moves the cursor to the present input angle, and the handles to their values. */
export function draw() {
  cursor.style.display = scene ? "" : "none";
  if (!scene) return;
  const x = xOf(scene.endless ? span[0] + ((motion.angle - span[0]) % (span[1] - span[0])) : motion.angle);
  setOnce(cursor, `translate(${x})`);
  knobs.forEach((knob, k) => {
    setOnce(knob, `translate(${xOf(handles().angles[k])} ${yOf(shown(handles(), "speed", k))}) scale(.7)`);
  });
}
