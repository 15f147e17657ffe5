// The annotations on the plan: the gears' names and sizes, the chosen stage's centre distance, and a scale bar.

import { design } from "./design.js";
import { $, svg } from "./dom.js";
import { bounds } from "./drawing.js";
import { poseOf } from "./motion.js";

export const marks = svg("g", { class: "dimensions" });
const MAX_NAMED_GEARS = 8; // any further gears are not labelled
const MIN_PIXELS_FOR_SIZES = 120; // a gear that is smaller than this on the screen is not labelled with its size
const measurements = new WeakMap(); // the result of `measure` for each scene
let drawnSignature = ""; // what is on the screen, so that it is redrawn only if it moves by a pixel

/**
 * Measures a scene in mm, and caches the result. `top` is the highest y in the whole cycle. For each part, `sizes` are
 * the two sides of its bounding box over the teeth, the longer first, and `middle` is that box's centre.
 */
function measure(scene) {
  const parts = scene.parts.map(({ loops }) => {
    const points = (loops.RIM ?? loops.OUTLINE)[0];
    const [xs, ys] = [0, 1].map((axis) => points.filter((_, k) => k % 2 === axis).sort((a, b) => a - b));
    const sizes = [xs, ys].map((values) => values.at(-1) - values[0]).sort((a, b) => b - a);
    return { sizes, isRing: Boolean(loops.RIM), middle: [xs, ys].map((values) => (values[0] + values.at(-1)) / 2) };
  });
  return measurements.set(scene, { top: bounds(scene)[3], parts }).get(scene);
}

/** Returns the point, in mm, below which a gear's name is written: its shaft, or the lower edge of a ring or a rack. */
function namePosition(scene, gear, { sizes, isRing, middle }) {
  const [x, y, , rotation] = poseOf(scene, gear);
  const [cos, sin] = [Math.cos((rotation * Math.PI) / 180), Math.sin((rotation * Math.PI) / 180)];
  if (isRing) return [x, y - sizes[0] / 2];
  const isRack = scene.stages.some(({ mate, graph }) => mate === gear.name && graph.is_rack);
  return isRack
    ? [x + cos * middle[0] - sin * middle[1], y + sin * middle[0] + cos * middle[1] - sizes[1] / 2]
    : [x, y];
}

/**
 * Draws the annotations, or clears them if `scene` is null. `toScreen` converts a point from mm to px, and `scale` is
 * in px per mm.
 */
export function drawDimensions(scene, toScreen, scale) {
  const [lines, texts] = [[], []];
  if (scene && scale) {
    const { top, parts } = measurements.get(scene) ?? measure(scene);
    const shaftPositions = Object.fromEntries(scene.gears.map((gear) => [gear.name, toScreen(poseOf(scene, gear))]));
    for (const gear of scene.gears.slice(0, MAX_NAMED_GEARS)) {
      const { sizes } = parts[gear.part];
      let [x, y] = toScreen(namePosition(scene, gear, parts[gear.part]));
      // Move the name down until it is clear of those that have been placed.
      while (texts.some((other) => Math.abs(other[0] - x) < 36 && Math.abs(other[1] - y - 28) < 13)) y += 15;
      const isChosen = ["driver", "mate"].some((role) => scene.stages[design.stage]?.[role] === gear.name);
      texts.push([x, y + 28, gear.name]);
      if (isChosen && sizes[0] * scale > MIN_PIXELS_FOR_SIZES)
        texts.push([x, y + 43, `${sizes.map((size) => size.toFixed(1)).join(" × ")} mm`]);
    }
    const stage = scene.stages[design.stage];
    if (stage?.has_shafts) {
      const [[x1, y1], [x2, y2]] = [shaftPositions[stage.driver], shaftPositions[stage.mate]];
      // A horizontal dimension line is drawn above the gears. Any other runs straight from shaft to shaft.
      const isHorizontal = Math.abs(y1 - y2) < 1 && !scene.carried;
      const [lineY1, lineY2] = isHorizontal ? Array(2).fill(toScreen([0, top])[1] - 8) : [y1, y2];
      lines.push(`M${x1} ${y1}V${lineY1 - 4}m0 4L${x2} ${lineY2}m0 -4V${y2}`);
      texts.push([
        (x1 + x2) / 2,
        (lineY1 + lineY2) / 2 - 5,
        `${scene.essentials[design.stage].distance.toFixed(3)} mm`,
      ]);
    }
    // The scale bar is the longest length of 1, 2 or 5 times a power of ten that fits into 110 px.
    const power = 10 ** Math.floor(Math.log10(110 / scale));
    const barLength = power * [5, 2, 1].find((step) => step * power * scale <= 110);
    const [x, y] = [$("view").clientWidth - 18, $("view").clientHeight - 100];
    lines.push(`M${x} ${y - 5}v5h${-barLength * scale}v-5`);
    texts.push([x - (barLength * scale) / 2, y - 6, `${+barLength.toPrecision(2)} mm`]);
  }
  const signature = JSON.stringify([lines, texts], (_, value) =>
    typeof value === "number" ? Math.round(value) : value,
  );
  if (signature === drawnSignature) return;
  drawnSignature = signature;
  marks.replaceChildren(
    svg("path", { d: lines.join("") }),
    ...texts.map(([x, y, text]) => svg("text", { x, y }, text)),
  );
}
