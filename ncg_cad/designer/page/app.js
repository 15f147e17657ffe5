// The page's entry point. It passes the server's messages to the views, and the user's commands to the design.
// Each edit gets an id, and these rise. The server answers an edit with a quick sketch and later with a checked scene,
// both of which carry that id. They come from different processes, so a message may be out of date when it arrives.

import { change, design, newGesture, recheck, send, takeState } from "./design.js";
import { $, setDesignFolder, toast } from "./dom.js";
import { startDownloads } from "./downloads.js";
import { bounds } from "./drawing.js";
import { startDrops } from "./drops.js";
import { showEssentials } from "./essentials.js";
import { dropRefusedTexts, sendTypedTexts } from "./fields.js";
import { save, showFileError, startFiles } from "./files.js";
import { showForm, showImpossible, startForm } from "./form.js";
import { showGallery, startGallery } from "./gallery.js";
import * as graph from "./graph.js";
import { dragging } from "./handles.js";
import { on, request } from "./link.js";
import { motion, poseOf, run } from "./motion.js";
import { showLayout } from "./layout.js";
import * as plan from "./plan.js";
import { startSizing } from "./sizing.js";
import {
  showAdvice,
  showChecking,
  showFigures,
  showLost,
  showNotes,
  showRefusal,
  showVerdict,
  showWaiting,
} from "./verdict.js";

// The newest sketch, checked scene and solids that have arrived. `good` is the newest one whose teeth keep contact.
// `verdictId` is the id of the last check, and `isRefused` is whether that check refused the design. `openedId` is the
// id with which this design was opened, so any lower id belongs to another design.
const latest = { sketch: null, checked: null, good: null, solids: null, verdictId: 0, isRefused: false, openedId: 0 };
const VIEWS = ["plan", "solid", "parts"];
// What the header says for each way in which the design can stand to its file.
const STATUS = {
  saved: "saved",
  edited: "edited",
  new: "not saved",
  missing: "not on disk",
  changed: "differs from disk",
};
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
  if (!scene.failures.some((failure) => failure.includes("CONTACT"))) latest.good = scene;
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
on("failed", (message) => message.id === design.id && handleRefusal(message));
on("advice", showAdvice);
on("impossible", showImpossible);
on("layout", (message) => message.id === design.id && showLayout(message));
on("closed", () => {
  latest.verdictId = Infinity;
  $("download").disabled = $("make").disabled = $("save").disabled = true;
  showLost();
});
addEventListener("pointerup", () => latest.isRefused && setTimeout(showSketch));

design.addEventListener("sending", () => {
  showChecking();
  if (design.status === "saved") $("saved").textContent = "…";
});
// This runs after every request that brings a new state. `isFresh` means that another design has been opened.
design.addEventListener("changed", ({ detail: { action, notes, isFresh } }) => {
  if (!["check", "save"].includes(action)) showNotes(notes);
  if (isFresh) {
    Object.assign(latest, { sketch: null, checked: null, good: null, solids: null, openedId: design.id });
    Object.assign(motion, { angle: 0 });
    solidView.anew = true;
    dropRefusedTexts();
    showLayout({ sheets: [] });
    recordVerdict(0, false);
    plan.showTeeth(null);
    showSketch();
    plan.refit(true);
    showFigures(null);
    showWaiting();
  }
  showChecking();
  if (design.reason) handleRefusal({ id: design.id, reason: design.reason });
  if (!design.tables) showTab("text");
  // The text area is left alone while the user's typing is still on its way to the server.
  const isTyping = document.activeElement === $("text") && design.edit?.text !== undefined;
  if (!isTyping && $("text").value !== design.text) $("text").value = design.text;
  $("name").textContent = design.name ?? "New design";
  $("saved").textContent = STATUS[design.status];
  document.title = `${$("name").textContent} · ncg design`;
  // A button that is really disabled would lose the keyboard's focus.
  $("undo").setAttribute("aria-disabled", !design.can_undo);
  $("redo").setAttribute("aria-disabled", !design.can_redo);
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
  // Solids are shown only if they are those of the gears in the plan, or if newer ones are on their way.
  const isCurrent = latest.solids && (!latest.isRefused || latest.solids.scene.id === latest.checked?.id);
  $("solid").classList.toggle("empty", !isCurrent);
  if (!view || !isCurrent) return;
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

/** Sends an "undo" or a "redo". If a field has a refused text, Undo only takes that text back. */
async function travel(action) {
  await sendTypedTexts();
  send(dropRefusedTexts() && action === "undo" ? "check" : action);
}

/** Connects the tabs, the undo buttons, the text area and the keyboard shortcuts. */
function startControls() {
  for (const name of ["form", "text", ...VIEWS]) $(`show-${name}`).onclick = () => showTab(name);
  const [undo, redo] = ["undo", "redo"].map((action) => () => travel(action));
  [$("undo").onclick, $("take-back").onclick, $("redo").onclick] = [undo, undo, redo];
  $("fit").addEventListener("click", () => Object.assign(solidView, { scene: null, anew: true }));
  $("solid").onload = () => {
    if ($("solid").src && !$("solid").contentWindow.gears)
      (showTab("plan"), toast("This browser cannot show 3D", "bad"));
  };
  // All that is typed until the text area loses the focus is one step of the undo history.
  let typingGesture = newGesture();
  $("text").oninput = () => change({ text: $("text").value }, typingGesture);
  $("text").onblur = () => (typingGesture = newGesture());
  addEventListener("keydown", (event) => {
    const action = { s: save, y: redo, z: event.shiftKey ? redo : undo }[event.key?.toLowerCase()];
    const isInText = event.target.matches("textarea, input[type=text]") && action !== save;
    if (!action || !(event.ctrlKey || event.metaKey) || isInText || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    action();
  });
}

const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
const session = await request("begin", { draft: sessionStorage.draft, is_reload: isReload });
setDesignFolder(session.folder);
startForm(session.form, (stage) => {
  design.stage = stage;
  showForm();
  showSketch();
  showFigures(latest.checked);
});
startFiles(session);
startDrops(session);
startDownloads();
startSizing();
startGallery(session);
startControls();
plan.start();
run(() => {
  if (design.view === "solid") drawSolids();
  else plan.draw();
  graph.draw();
});
takeState(session, "begin");
if (!session.state) showGallery(session);
else if (design.has_unsaved_edits) toast("Your unsaved draft is back");
if (session.state && session.drafts.length) toast("There are other unsaved drafts under Open…");
if (session.error) showFileError(session.error);
