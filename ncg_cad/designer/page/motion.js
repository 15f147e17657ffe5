// The animation: the input's angle as it runs, and the poses of a scene's gears at that angle. The server computes the
// poses, and the page only interpolates them.

import { $ } from "./dom.js";

const SPEED = 45; // the input's speed, in degrees per second

export const motion = {
  angle: 0, // the input's angle, in degrees
  playing: !matchMedia("(prefers-reduced-motion: reduce)").matches,
  holds: new Set(), // the animation pauses while this has any entry, such as a drag or a hovering pointer
  scene: null,
  backwards: false, // whether an endless train runs towards falling angles
};

/**
 * Interpolates a series linearly at an input angle. Its values are evenly spaced over the scene's cycle, and a single
 * value is a constant.
 */
export function valueAt(scene, series, angle = motion.angle) {
  if (series.length === 1) return series[0];
  const [start, end] = scene.cycle;
  const fraction = (angle - start) / (end - start);
  const position =
    (scene.endless ? fraction - Math.floor(fraction) : Math.min(Math.max(fraction, 0), 1)) * (series.length - 1);
  const k = Math.min(Math.floor(position), series.length - 2);
  return series[k] + (position - k) * (series[k + 1] - series[k]);
}

/**
 * Returns the pose [x, y, z, rotation] of a gear or a tool's piece, in mm and degrees, by default at the present angle.
 */
export const poseOf = (scene, gear, angle) => gear.poses.map((series) => valueAt(scene, series, angle));

/**
 * Starts the animation and connects its controls. Each frame advances the input's angle, and then calls `draw`. An
 * endless train wraps round at the end of its cycle, and any other runs to and fro.
 */
export function run(draw) {
  let previousTime = performance.now();
  let direction = 1;
  const showState = () => {
    $("play").textContent = motion.playing ? "❚❚" : "▶";
    $("play").setAttribute("aria-label", motion.playing ? "Pause" : "Play");
  };
  $("play").onclick = () => ((motion.playing = !motion.playing), showState());
  $("angle").oninput = () => {
    const [start, end] = motion.scene?.cycle ?? [0, 0];
    Object.assign(motion, { angle: start + $("angle").valueAsNumber * (end - start), playing: false });
    showState();
  };
  showState();
  requestAnimationFrame(function frame(time) {
    requestAnimationFrame(frame);
    const step = motion.playing && !motion.holds.size ? (SPEED * Math.min(time - previousTime, 100)) / 1000 : 0;
    previousTime = time;
    if (motion.scene) {
      const [start, end] = motion.scene.cycle;
      if (motion.scene.endless) direction = motion.backwards ? -1 : 1;
      else if (motion.angle <= start || motion.angle >= end) direction = motion.angle <= start ? 1 : -1;
      motion.angle += direction * step;
      if (motion.angle < start || motion.angle > end) {
        const cycles = Math.floor((motion.angle - start) / (end - start));
        motion.angle = motion.scene.endless ? motion.angle - cycles * (end - start) : cycles < 0 ? start : end;
      }
      const degrees = `${Math.round(motion.angle)}°`;
      if ($("degrees").value !== degrees) {
        $("degrees").value = degrees;
        $("angle").value = (motion.angle - start) / (end - start);
      }
    }
    draw();
  });
}
