// The page's entry point. It passes the server's messages to the views, and the user's commands to the design.
// Each edit gets an id, and these rise. The server answers an edit with a quick sketch and later with a checked scene,
// both of which carry that id. They come from different processes, so a message may be out of date when it arrives.

import { canRedo, canUndo, design, isBusy, recheck, redo, resume, undo, write } from "./design.js";
import { $, toast } from "./dom.js";
import { bounds } from "./drawing.js";
import { showEssentials } from "./essentials.js";
import { begin, isDownload, isUnsaved, save, startFiles } from "./files.js";
import { showForm, startForm } from "./form.js";
import { startGallery } from "./gallery.js";
import * as graph from "./graph.js";
import { dragging } from "./handles.js";
import { on, request } from "./link.js";
import { motion, poseOf, run } from "./motion.js";
import { showLayout } from "./layout.js";
import * as plan from "./plan.js";
import {
  hideFolders,
  showAdvice,
  showChecking,
  showFigures,
  showLost,
  showRefusal,
  showVerdict,
  showWaiting,
} from "./verdict.js";

// The newest sketch, checked scene and solids that have arrived. `good` is the newest checked scene without failures.
// `verdictId` is the id of the last check, and `isRefused` is whether that check refused the design. `openedId` is the
// id with which this design was opened, so any lower id belongs to another design.
const latest = { sketch: null, checked: null, good: null, solids: null, verdictId: 0, isRefused: false, openedId: 0 };
const VIEWS = ["plan", "solid", "parts"];
const solidView = { scene: null, anew: true }; // the scene in the 3D view, and whether to reset the camera

/** Shows the newest scene's pitch curves, graph and main values, and makes it the scene that is animated. */
function showSketch() {
  // A refused design's curves are shown only during a drag. Afterwards the last checked scene takes their place.
  const isRefusedSketch = latest.isRefused && latest.checked && latest.sketch?.id <= latest.verdictId && !dragging.what;
  const isChecked = latest.checked && latest.checked.id === latest.sketch?.id;
  const scene = isRefusedSketch || isChecked ? latest.checked : latest.sketch;
  showEssentials(scene);
  showForm();
  plan.showCurves(scene);
  graph.showGraph(scene);
  motion.scene = scene;
}

/** Records the outcome of a check. A refusal disables the downloads, and marks the gears in view as out of date. */
function recordVerdict(id, isRefused) {
  Object.assign(latest, { verdictId: id, isRefused });
  $("stale").hidden = !(isRefused && latest.checked);
  $("download").disabled = $("make").disabled = isRefused;
}

/** Shows why the design was refused, with the last design that worked in view. An outdated refusal is ignored. */
function handleRefusal(message) {
  if (message.id < Math.max(latest.verdictId, latest.openedId)) return;
  if (latest.checked !== latest.good) plan.showTeeth((latest.checked = latest.good));
  recordVerdict(message.id, true);
  showFigures(latest.checked);
  showRefusal(message);
  showSketch();
}

on("sketch", (scene) => {
  if (scene.id < latest.openedId || scene.id <= latest.sketch?.id) return;
  latest.sketch = scene;
  showSketch();
});
on("checked", (scene) => {
  if (scene.id < Math.max(latest.verdictId, latest.openedId)) return;
  latest.checked = scene;
  if (!scene.failures.length) latest.good = scene;
  if (!(latest.sketch?.id > scene.id)) latest.sketch = scene;
  recordVerdict(scene.id, false);
  motion.backwards = scene.backwards;
  plan.showTeeth(scene);
  showSketch();
  showVerdict(scene);
  showFigures(scene);
});
on("solids", ({ id, parts, kit }) => {
  if (id === latest.checked?.id) latest.solids = { scene: { ...latest.checked, ...kit }, parts };
});
on("refused", handleRefusal);
on("failed", (message) => !isDownload(message.id) && message.id === design.id && handleRefusal(message));
on("advice", showAdvice);
on("layout", (message) => message.id === design.id && showLayout(message));
on("closed", () => {
  latest.verdictId = Infinity;
  $("download").disabled = $("make").disabled = $("save").disabled = true;
  showLost();
});
addEventListener("pointerup", () => latest.isRefused && setTimeout(showSketch));

// This runs after every edit. `isFresh` means that another design has been opened, and `reason` says why the text could
// not be read.
design.addEventListener("changed", ({ detail: { reason, isFresh } }) => {
  if (isFresh) {
    Object.assign(latest, { sketch: null, checked: null, good: null, solids: null, openedId: design.id });
    Object.assign(motion, { angle: 0 });
    solidView.anew = true;
    recordVerdict(0, false);
    plan.showTeeth(null);
    showSketch();
    plan.refit(true);
    showFigures(null);
    showWaiting();
  }
  showChecking();
  if (reason) handleRefusal({ id: design.id, reason });
  if (!design.tables) showTab("text");
  // The text area is left alone while the user's typing is still on its way to the server.
  const isTyping = document.activeElement === $("text") && isBusy() && design.edit === undefined && !isFresh;
  if (!isTyping && $("text").value !== design.text) $("text").value = design.text;
  $("name").textContent = design.file.name ?? "New design";
  $("saved").textContent = design.file.stamp === null ? "not saved" : isUnsaved() ? "edited" : "saved";
  document.title = `${$("name").textContent} · ncg design`;
  [$("undo").disabled, $("redo").disabled] = [!canUndo(), !canRedo()];
  showForm();
});

/** Shows one tab of the settings ("form" or "text"), or one of the VIEWS, and hides the others of its group. */
function showTab(name) {
  for (const tab of [["form", "text"], VIEWS].find((tabs) => tabs.includes(name))) {
    $(`show-${tab}`).setAttribute("aria-pressed", tab === name);
    $(tab).toggleAttribute("hidden", tab !== name);
  }
  if (!VIEWS.includes(name)) return;
  design.view = name;
  if (name === "solid" && !$("solid").src) $("solid").src = "solid.html";
  if (name !== "plan") recheck(); // the server makes the solids and the layout only while their view is open
}

/** Draws one frame of the 3D view, after passing it the newest solids if it does not have them yet. */
function drawSolids() {
  const view = $("solid").contentWindow.gears;
  if (!view || !latest.solids) return;
  const { scene, parts } = latest.solids;
  if (solidView.scene !== scene) {
    const { anew } = solidView;
    Object.assign(solidView, { scene, anew: false });
    view.show(scene, parts, bounds(scene), anew);
    $("solid").dataset.gears = scene.gears.length;
    $("solid").dataset.pieces = scene.tool.length;
  }
  view.place(Object.fromEntries([...scene.gears, ...scene.tool].map((body) => [body.name, poseOf(scene, body)])));
}

/** Connects the tabs, the undo buttons, the text area and the keyboard shortcuts. */
function startControls() {
  for (const name of ["form", "text", ...VIEWS]) $(`show-${name}`).onclick = () => showTab(name);
  [$("undo").onclick, $("redo").onclick] = [undo, redo];
  $("fit").addEventListener("click", () => Object.assign(solidView, { scene: null, anew: true }));
  $("solid").onload = () => {
    if ($("solid").src && !$("solid").contentWindow.gears)
      (showTab("plan"), toast("This browser cannot show 3D", "bad"));
  };
  // All that is typed until the text area loses the focus is one step of the undo history.
  let typingGesture = Symbol("typing");
  $("text").oninput = () => write($("text").value, typingGesture);
  $("text").onblur = () => (typingGesture = Symbol("typing"));
  addEventListener("keydown", (event) => {
    const action = { s: save, y: redo, z: event.shiftKey ? redo : undo }[event.key?.toLowerCase()];
    const isInText = event.target.matches("textarea, input[type=text]") && action !== save;
    if (!action || !(event.ctrlKey || event.metaKey) || isInText || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    action();
  });
}

const session = await request("begin");
if (session.error) toast(session.error, "bad");
hideFolders(session.folder, session.waiting_room);
startForm(session.form, (stage) => {
  design.stage = stage;
  showForm();
  showSketch();
  showFigures(latest.checked);
});
startFiles(session);
startGallery(session);
startControls();
plan.start();
run(() => {
  if (design.view === "solid") drawSolids();
  else plan.draw();
  graph.draw();
});
if (session.draft) resume(session.draft).then(() => isUnsaved() && toast("Your unsaved draft is back"));
else if (session.file?.stamp) begin(session.file);
else $("open").click();
