// The input's angle as it runs, and where a scene's gears stand at it. The poses are the server's.

import { $ } from "./dom.js";

const SPEED = 45; // degrees a second

export const motion = {
  angle: 0,
  playing: !matchMedia("(prefers-reduced-motion: reduce)").matches,
  holds: new Set(), // reasons to stand still for now, such as a pointer that is about to take a handle
  scene: null,
  backwards: false,
};

/** The value of one of a scene's tracks, at the input's angle. */
export function valueAt(scene, track, angle = motion.angle) {
  if (track.length === 1) return track[0];
  const [start, end] = scene.cycle;
  const share = (angle - start) / (end - start);
  const place = (scene.endless ? share - Math.floor(share) : Math.min(Math.max(share, 0), 1)) * (track.length - 1);
  const k = Math.min(Math.floor(place), track.length - 2);
  return track[k] + (place - k) * (track[k + 1] - track[k]);
}

/** x, y, z and the turn in degrees. */
export const poseOf = (scene, gear, angle) => gear.poses.map((track) => valueAt(scene, track, angle));

export function run(draw) {
  let before = performance.now();
  let way = 1;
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
  requestAnimationFrame(function frame(now) {
    requestAnimationFrame(frame);
    const step = motion.playing && !motion.holds.size ? (SPEED * Math.min(now - before, 100)) / 1000 : 0;
    before = now;
    if (motion.scene) {
      const [start, end] = motion.scene.cycle;
      if (motion.scene.endless) way = motion.backwards ? -1 : 1;
      else if (motion.angle <= start || motion.angle >= end) way = motion.angle <= start ? 1 : -1;
      motion.angle += way * step;
      if (motion.angle < start || motion.angle > end) {
        const turns = Math.floor((motion.angle - start) / (end - start));
        motion.angle = motion.scene.endless ? motion.angle - turns * (end - start) : turns < 0 ? start : end;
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
