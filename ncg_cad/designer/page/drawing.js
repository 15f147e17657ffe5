// The drawing of a scene's gears as SVG. Coordinates are in mm with y upwards, and a curve is a flat list [x0, y0, x1,
// y1, ...].

import { setOnce, svg } from "./dom.js";
import { poseOf, valueAt } from "./motion.js";

const polylinePath = (points) => `M${points.join(" ")}`;
const loopsPath = (loops = []) => loops.map((points) => `${polylinePath(points)}Z`).join("");
/** Returns the CSS class for a kind of weak tooth, such as "out of contact". */
export const classOf = (weakness) => weakness.replaceAll(" ", "-");

/** Returns the SVG paths of a checked part: its body with the holes, its timing marks, and its weak teeth. */
export function toothed({ loops: { MARK, ...cutLayers }, colour, weak }) {
  return [
    svg("path", { class: "metal", fill: colour, d: loopsPath(Object.values(cutLayers).flat()) }),
    svg("path", { class: "mark", d: loopsPath(MARK) }),
    Object.entries(weak).map(([weakness, teeth]) =>
      svg("path", { class: classOf(weakness), d: loopsPath(teeth) }, svg("title", {}, weakness)),
    ),
  ];
}

export const pitchCurve = (part, isChosen) =>
  svg("path", { class: `pitch ${isChosen ? "chosen" : ""}`, d: polylinePath(part.pitch) });

/**
 * Builds an SVG group for each of a scene's gears, the lowest first, from what `drawPart(part, gear)` returns. If that
 * function is `toothed`, the tool's pieces and the tip's path are drawn too.
 * Returns the `groups`, and a function `place` that moves them to their poses at the present input angle.
 */
export function placed(scene, drawPart) {
  const gears = scene.gears.toSorted((a, b) => a.poses[2][0] - b.poses[2][0]);
  const groups = gears.map((gear) => {
    // A gear in a higher plane is slightly transparent, so that those below it show through.
    const isAbove = gear.poses[2][0] > gears[0].poses[2][0] + 3;
    return svg(
      "g",
      { "data-gear": gear.name, "fill-opacity": isAbove ? 0.86 : 1 },
      drawPart(scene.parts[gear.part], gear),
    );
  });
  const tool = drawPart === toothed ? scene.tool : [];
  for (const { name, colour, is_cover, loops: pieceLoops } of tool) {
    const style = { class: "piece", fill: colour, stroke: colour, "fill-opacity": is_cover ? 0.12 : 0.8 };
    groups.push(svg("g", { "data-tool": name }, svg("path", { ...style, d: loopsPath(pieceLoops) })));
  }
  const path = drawPart === toothed && scene.path && tipPath(scene);
  if (path) groups.push(path.group);
  const place = () => {
    [...gears, ...tool].forEach((body, k) => moveTo(groups[k], poseOf(scene, body)));
    if (path) path.trace();
  };
  return { groups, place };
}

/**
 * Draws the requested path of an arm's tip, and the real path faintly. Returns that `group`, and a function `trace`
 * that highlights the real path up to the present input angle.
 */
function tipPath(scene) {
  const { asked, traced } = scene.path;
  const tracedSoFar = svg("path", { class: "traced" });
  const wholePath = svg("path", { class: "traced whole", d: polylinePath(traced) });
  const group = svg(
    "g",
    {},
    asked.length ? svg("path", { class: "asked", d: polylinePath(asked) }) : [],
    wholePath,
    tracedSoFar,
  );
  let drawnCount = 0;
  function trace() {
    const count = 2 * Math.round(valueAt(scene, [0, traced.length / 2 - 1])) + 2;
    if (count !== drawnCount) tracedSoFar.setAttribute("d", polylinePath(traced.slice(0, (drawnCount = count))));
  }
  return { group, trace };
}

/** Moves an SVG group to a pose [x, y, z, rotation in degrees]. */
export const moveTo = (group, [x, y, , rotation]) => setOnce(group, `translate(${x} ${y}) rotate(${rotation})`);

/**
 * Returns [left, bottom, right, top] of the box that holds the gears, the tool and any requested path through the whole
 * cycle, in mm.
 */
export function bounds(scene) {
  const [start, end] = scene.cycle;
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const angle of Array.from({ length: 38 }, (_, k) => start + ((end - start) * k) / 37)) {
    for (const body of [...scene.gears, ...scene.tool]) {
      const [x, y, , rotation] = poseOf(scene, body, angle);
      const [cos, sin] = [Math.cos((rotation * Math.PI) / 180), Math.sin((rotation * Math.PI) / 180)];
      const part = scene.parts[body.part];
      const points = body.in_view ?? (part.loops ? (part.loops.RIM ?? part.loops.OUTLINE)[0] : part.pitch);
      for (let k = 0; k < points.length; k += 2) {
        const point = [x + cos * points[k] - sin * points[k + 1], y + sin * points[k] + cos * points[k + 1]];
        for (const axis of [0, 1]) {
          box[axis] = Math.min(box[axis], point[axis]);
          box[axis + 2] = Math.max(box[axis + 2], point[axis]);
        }
      }
    }
  }
  for (const [k, value] of (scene.path?.asked ?? []).entries()) {
    box[k % 2] = Math.min(box[k % 2], value);
    box[(k % 2) + 2] = Math.max(box[(k % 2) + 2], value);
  }
  return box;
}
