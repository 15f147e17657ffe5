// The plan view: the last checked teeth, and over them the newest pitch curves with their handles.

import { design } from "./design.js";
import { $, follow, legend, locator, setOnce, svg } from "./dom.js";
import { bounds, classOf, moveTo, pitchCurve, placed, toothed } from "./drawing.js";
import { drawDimensions, marks } from "./dimensions.js";
import { drag, dragging, handle, nudge, shown } from "./handles.js";
import { motion, poseOf } from "./motion.js";

const MARGIN = { side: 28, top: 64, bottom: 130 }; // the space that is kept free round the gears, in px
const WEAKNESSES = {
  undercut: "Undercut: weak at the root",
  shortened: "Shortened, to clear the other gear",
  "out of contact": "Out of contact for a moment",
};
const teeth = { layer: svg("g", { class: "teeth" }), scene: null };
const curves = { layer: svg("g", { class: "curves" }), scene: null };
const driverHandles = svg("g"); // this group turns with the chosen stage's driver
const toolHandles = svg("g");
const world = svg("g", {}, teeth.layer, curves.layer, driverHandles, toolHandles);
// The view's centre (x, y) is in mm, and its `scale` is in px per mm. `wanted` is a view that it is gliding towards.
// `isUsers` means that the user has panned or zoomed, so the view is no longer fitted to the gears.
const view = { x: 0, y: 0, scale: 0, wanted: null, isUsers: false };
// While the shaft is dragged, this has the displacement [x, y] in mm that each edit gave it, by the edit's id.
const pivotShifts = new Map();
const pivot = handle("Drag the shaft", "pivot", dragPivot);
let knobs = []; // the handles on the driver's pitch curve

const stage = () => curves.scene?.stages[design.stage];
const driver = () => curves.scene.gears.find((gear) => gear.name === stage().driver);

/** Draws a checked scene's gears with their legend, or clears them if `scene` is null. */
export function showTeeth(scene) {
  setLayer(teeth, scene, scene && placed(scene, toothed));
  const weaknesses = new Set(scene?.parts.flatMap((part) => Object.keys(part.weak)));
  const names = (part) => scene.gears.filter((gear) => gear.part === part).map((gear) => gear.name);
  const rows = [
    ...(scene?.parts ?? []).map(({ colour }, k) => ({
      colour,
      text: names(k).length > 2 ? "planets" : names(k).join(", "),
    })),
    ...new Map(
      (scene?.tool ?? []).map(({ colour, name }) => [colour, { colour, text: name.replace(/\d+$|-.*/, "") }]),
    ).values(),
    ...(scene ? [{ kind: "dashed", text: "pitch curve" }] : []),
    ...(scene?.path ? [{ colour: "#d91a59", text: "the tip's path" }] : []),
    ...(scene?.path?.asked.length ? [{ kind: "dashed dark", text: "as asked" }] : []),
    ...[...weaknesses].map((name) => ({ kind: classOf(name), text: WEAKNESSES[name] })),
  ];
  $("legend").replaceChildren(...legend(rows));
  refit();
}

/** Draws a scene's pitch curves, the handles of the chosen stage and of the task, and the hint on what to drag. */
export function showCurves(scene) {
  const chosen = scene?.stages[design.stage]?.driver;
  setLayer(curves, scene, scene && placed(scene, (part, gear) => pitchCurve(part, gear.name === chosen)));
  const count = stage()?.handles?.angles.length ?? 0;
  if (count !== knobs.length) {
    const nudgerFor = (k) => (factor) => nudge(stage().handles, "polar", k, factor);
    knobs = Array.from({ length: count }, (_, k) =>
      handle("Drag in or out", "radius", (event) => dragRadius(event, k), nudgerFor(k)),
    );
    driverHandles.replaceChildren(...knobs, pivot);
  }
  if (!pivot.parentNode) driverHandles.append(pivot);
  pivot.style.display = stage()?.handles?.loop ? "" : "none";
  if (dragging.what !== "grip")
    toolHandles.replaceChildren(
      ...(scene?.grips ?? []).map(({ label }, k) => handle(label, "grip", (event) => dragGrip(event, k))),
    );
  const hints = [(count || scene?.grips.length) && "the white points", stage()?.handles?.loop && "the shaft"].filter(
    Boolean,
  );
  $("hint").textContent = hints.length ? `Drag ${hints.join(" or ")} to change the shape` : "";
  if (!teeth.scene) refit();
}

/** Gives the `teeth` or the `curves` layer a new scene, and the groups that `placed` has drawn for it. */
function setLayer(sceneLayer, scene, drawn) {
  Object.assign(sceneLayer, { scene, place: drawn?.place });
  sceneLayer.layer.replaceChildren(...(drawn?.groups ?? []));
}

/** Begins a drag of one of the task's handles, whose value is the pointer's displacement in mm. */
function dragGrip(event, index) {
  const [grip, locate] = [curves.scene.grips[index], locator(world)];
  drag(
    event,
    { what: "grip", index, grip },
    (pointerEvent) => [locate(pointerEvent).x - locate(event).x, locate(pointerEvent).y - locate(event).y],
    refit,
  );
}

/** Begins a drag of a handle on the pitch curve, which moves only along its radius. */
function dragRadius(event, index) {
  const [{ handles }, locate] = [stage(), locator(driverHandles)];
  const angle = (handles.hand * handles.angles[index] * Math.PI) / 180;
  const radiusAt = (pointerEvent) =>
    locate(pointerEvent).x * Math.cos(angle) + locate(pointerEvent).y * Math.sin(angle);
  const offset = handles.polar[index] - radiusAt(event);
  drag(event, { handles, what: "polar", index }, (pointerEvent) => Math.max(radiusAt(pointerEvent) + offset, 0), refit);
}

/**
 * Begins a drag of the driver's shaft. A shaft keeps its position in every scene, so it is really the curve that moves.
 * Each new scene is therefore shifted by the drag, which makes the curve appear to stand still.
 */
function dragPivot(event) {
  const [{ handles }, inDriver, inWorld] = [stage(), locator(driverHandles), locator(world)];
  const drawing = teeth.scene?.drawings[design.stage];
  const displacement = (locate, pointerEvent) => [
    locate(pointerEvent).x - locate(event).x,
    locate(pointerEvent).y - locate(event).y,
  ];
  const valueAtPointer = (pointerEvent) =>
    Object.assign(displacement(inDriver, pointerEvent), { inWorld: displacement(inWorld, pointerEvent) });
  pivotShifts.clear();
  drag(event, { handles, what: "pivot", drawing }, valueAtPointer, () => {
    const [x, y] = pivotShifts.get(curves.scene.id) ?? [0, 0];
    Object.assign(view, { x: view.x - x, y: view.y - y });
    pivotShifts.clear();
    refit();
  });
}

/**
 * Lets the view glide to show the whole mechanism, except during a drag. A view that the user has panned or zoomed is
 * kept, unless `resetsView` is true.
 */
export function refit(resetsView = false) {
  const scene = teeth.scene ?? curves.scene;
  if (resetsView) Object.assign(view, { isUsers: false, scale: scene ? view.scale : 0 });
  if (!scene || view.isUsers || dragging.what) return;
  const [left, bottom, right, top] = bounds(scene);
  const { width, height } = $("view").getBoundingClientRect();
  const freeSize = [width - 2 * MARGIN.side, Math.max(height - MARGIN.top - MARGIN.bottom, 0.55 * height)];
  const scale = Math.max(Math.min(freeSize[0] / (right - left), freeSize[1] / (top - bottom)), 1e-4);
  view.wanted = { x: (left + right) / 2, y: (bottom + top) / 2 - (MARGIN.bottom - MARGIN.top) / 2 / scale, scale };
  if (!view.scale) Object.assign(view, view.wanted);
}

/** Draws one frame: moves the view towards its target, and puts the gears, annotations and handles in their places. */
export function draw() {
  if (view.wanted && !dragging.what) {
    for (const key of ["x", "y", "scale"]) view[key] += 0.25 * (view.wanted[key] - view[key]);
    const pixelsToGo = Math.hypot(view.wanted.x - view.x, view.wanted.y - view.y) * view.scale;
    if (pixelsToGo + 500 * Math.abs(view.wanted.scale / view.scale - 1) < 0.2) view.wanted = null;
  }
  const [x, y] = [$("view").clientWidth / 2, $("view").clientHeight / 2];
  setOnce(world, `translate(${x} ${y}) scale(${view.scale} ${-view.scale}) translate(${-view.x} ${-view.y})`);
  for (const sceneLayer of [teeth, curves].filter(({ scene }) => scene)) {
    sceneLayer.place();
    setOnce(sceneLayer.layer, `translate(${pivotShifts.get(sceneLayer.scene.id) ?? "0 0"})`);
  }
  teeth.layer.classList.toggle("behind", teeth.scene?.id < curves.scene?.id);
  const toScreen = ([px, py]) => [x + (px - view.x) * view.scale, y - (py - view.y) * view.scale];
  drawDimensions(dragging.what === "pivot" ? null : teeth.scene, toScreen, view.scale);
  curves.scene?.grips.forEach(
    ({ at }, k) =>
      toolHandles.children[k] && setOnce(toolHandles.children[k], `translate(${at}) scale(${1 / view.scale})`),
  );
  const handles = stage()?.handles;
  if (!handles) return;
  const [pose, shift] = [poseOf(curves.scene, driver()), pivotShifts.get(curves.scene.id) ?? [0, 0]];
  moveTo(driverHandles, [pose[0] + shift[0], pose[1] + shift[1], 0, pose[3]]);
  const size = `scale(${1 / view.scale})`;
  knobs.forEach((knob, k) =>
    setOnce(knob, `rotate(${handles.hand * handles.angles[k]}) translate(${shown(handles, "polar", k)}) ${size}`),
  );
  setOnce(pivot, size);
}

/** Builds the plan, and connects its panning, its zooming and its Fit button. */
export function start() {
  const plan = $("plan");
  plan.append(world, marks);
  new ResizeObserver(() => refit()).observe($("view"));
  $("fit").addEventListener("click", () => refit(true));
  design.addEventListener("changed", () => {
    if (dragging.what === "pivot" && design.edit?.drag) pivotShifts.set(design.id, design.edit.drag.to.inWorld);
  });
  // The gears stand still while the pointer is over a handle, or over the gear that has the handles.
  plan.addEventListener("pointerover", ({ target }) => {
    const isNear =
      stage()?.handles && (target.closest(".handle") || target.closest("[data-gear]")?.dataset.gear === stage().driver);
    motion.holds[isNear ? "add" : "delete"]("hover");
  });
  plan.addEventListener("pointerleave", () => motion.holds.delete("hover"));
  plan.addEventListener("pointerdown", (event) => {
    const { x, y } = view;
    follow(event, (pointerEvent) => {
      const [right, down] = [pointerEvent.clientX - event.clientX, pointerEvent.clientY - event.clientY];
      if (Math.hypot(right, down) < 4) return;
      Object.assign(view, { x: x - right / view.scale, y: y + down / view.scale, wanted: null, isUsers: true });
    });
  });
  plan.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [pointer, factor] = [locator(world)(event), Math.exp(-Math.max(Math.min(event.deltaY, 100), -100) / 500)];
    const [x, y] = [pointer.x + (view.x - pointer.x) / factor, pointer.y + (view.y - pointer.y) / factor];
    Object.assign(view, { x, y, scale: view.scale * factor, wanted: null, isUsers: true });
  });
}
