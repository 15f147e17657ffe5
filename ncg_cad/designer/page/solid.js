// The 3D view. It runs in an iframe, since the viewer's styles and keyboard shortcuts would apply to the whole page.

import { Display, Viewer } from "./three-cad-viewer.esm.js";

const LIGHT = { ambientIntensity: 0.45, directIntensity: 1.15, metalness: 0.2, roughness: 0.6, edgeColor: 0x2b3442 };
const options = { cadWidth: innerWidth, height: innerHeight, treeWidth: 0, glass: true, tools: false, theme: "light" };
const viewer = new Viewer(new Display(document.getElementById("viewer"), options), options, () => {});
// `framedSize` is the scene's diagonal in mm when the camera was last reset, or null before anything is shown.
let [framedSize, drawnPoses] = [null, ""];

/** Decodes base64 text into a typed array of this `Type`. */
const decodeArray = (text, Type) => new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

/** Converts a triangle mesh from the server into the viewer's format for a shape. */
function shapeOf(part) {
  const [vertices, normals, edges] = [part.vertices, part.normals, part.edges].map((text) =>
    decodeArray(text, Float32Array),
  );
  const triangles = decodeArray(part.triangles, Uint32Array);
  return {
    ...{ vertices, normals, edges, triangles, obj_vertices: new Float32Array() },
    ...{
      face_types: [0],
      edge_types: [0],
      triangles_per_face: [triangles.length / 3],
      segments_per_edge: [edges.length / 6],
    },
  };
}

/** Converts a flat list of x and y into the viewer's format for a line, at the height `z`. */
function pathOf(points, z) {
  const segmentEnds = points.flatMap((x, k) =>
    k % 2 || k < 2 ? [] : [points[k - 2], points[k - 1], z, x, points[k + 1], z],
  );
  const edges = { edges: new Float32Array(segmentEnds), obj_vertices: new Float32Array() };
  const shape = { ...edges, edge_types: [0], segments_per_edge: [segmentEnds.length / 6] };
  return { id: "/gears/path", name: "path", type: "edges", state: [3, 1], shape, color: "#d91a59", width: 2 };
}

/**
 * Replaces the solids in the viewer. The third argument has the plan's bounds through the whole cycle. The camera stays
 * where it is, unless `resetsCamera` is true or the size has changed by 30 % or more.
 */
function show(scene, solids, [xmin, ymin, xmax, ymax], resetsCamera) {
  const shapes = solids.map(shapeOf);
  const bodies = [
    ...scene.gears.map((gear) => ({ ...gear, colour: scene.parts[gear.part].colour })),
    ...scene.tool.map((piece, k) => ({ part: scene.parts.length + k, ...piece })),
  ];
  const parts = bodies.map(({ name, part, colour, is_cover }) => ({
    ...{ id: `/gears/${name}`, name, type: "shapes", subtype: "solid", state: [1, 1] },
    ...{ shape: shapes[part], color: colour, alpha: is_cover ? 0.35 : 1 },
  }));
  const zmin = Math.min(...bodies.map(({ poses }) => poses[2][0]));
  const zmax = Math.max(...bodies.map(({ poses }) => poses[2][0])) + 10;
  if (scene.path) parts.push(pathOf(scene.path.traced, zmax - 10));
  const [middle, size] = [[(xmin + xmax) / 2, (ymin + ymax) / 2, zmax / 2], Math.hypot(xmax - xmin, ymax - ymin)];
  const initialCamera = {
    target: middle,
    position: [middle[0] + 0.5 * size, middle[1] - 1.8 * size, 2.2 * size],
    zoom: 0.85 * Math.min(innerWidth / innerHeight, 1),
  };
  const keepsCamera = framedSize && !resetsCamera && Math.abs(size / framedSize - 1) < 0.3;
  const camera = keepsCamera ? viewer.getCameraLocationSettings() : initialCamera;
  if (framedSize) viewer.clear();
  viewer.render({ version: 3, id: "/gears", name: "gears", parts, bb: { xmin, xmax, ymin, ymax, zmin, zmax } }, LIGHT, {
    ortho: false,
    ...camera,
  });
  [framedSize, drawnPoses] = [keepsCamera ? framedSize : size, ""];
}

/** Moves the solids to their poses, which are given as [x, y, z, rotation in degrees] by name. */
function place(poses) {
  if (!framedSize || drawnPoses === JSON.stringify(poses)) return;
  drawnPoses = JSON.stringify(poses);
  for (const [name, [x, y, z, rotation]] of Object.entries(poses)) {
    const group = viewer.scene.getObjectByName(`|gears|${name}`);
    group.position.set(x, y, z);
    group.rotation.set(0, 0, (rotation * Math.PI) / 180);
  }
  viewer.update(false, false);
}

addEventListener("resize", () => framedSize && innerWidth && viewer.resizeCadView(innerWidth, 0, innerHeight, true));
window.gears = { show, place };
