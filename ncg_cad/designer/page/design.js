// The design's text, its undo history, and the queue of edits that are on their way to the server.
// Edits are sent one at a time, since each applies to the text that the one before it gave. After each answer, `design`
// dispatches a "changed" event.

import { toast } from "./dom.js";
import { request } from "./link.js";

const MAX_UNDO_STEPS = 500;
const MAX_DRAFT_HISTORY = 500_000; // the characters of undo history that a draft keeps, and as many of redo history
const undoSteps = [];
const redoSteps = [];
const queue = [];
let sending = null; // while the queue is being sent, a promise that resolves when it is empty
let lastGesture = null;

export const design = Object.assign(new EventTarget(), {
  text: "",
  tables: null, // the parsed TOML of the last text that could be parsed
  file: { name: null, stamp: null, text: "" }, // the file as it was last opened or saved; `stamp` is its hash
  id: 0, // the id of the newest edit
  edit: null, // the newest edit itself, or undefined if the whole text was sent instead
  stage: 0, // the index of the chosen stage
  view: "plan",
  making: "printed", // the manufacturing process: "printed", "laser" or "machined"
});

/** Returns the design's [[stage]] tables, and skips anything malformed. */
export const stages = () => [design.tables?.stage ?? []].flat().filter((stage) => stage && typeof stage === "object");
export const canUndo = () => undoSteps.length > 0;
export const canRedo = () => redoSteps.length > 0;
export const isBusy = () => sending !== null;
/** Returns a promise that resolves when every queued edit has been answered. */
export const settled = () => sending ?? Promise.resolve();

/**
 * Queues an edit of the chosen stage, in the form that `apply_edit` in editing.py takes.
 * Edits with the same `gesture`, such as those of one drag, are a single step of the undo history, and only the newest
 * of them waits in the queue.
 */
export const change = (edit, gesture = null) => enqueue(() => ({ edit: { stage: design.stage, ...edit } }), gesture);
/** Replaces the design's whole text. */
export const write = (text, gesture = null) => enqueue(() => ({ text }), gesture);
/** Has the server check the unchanged design again. */
export const recheck = () => enqueue(() => ({}));
export const open = (file) => enqueue(() => ({ text: file.text, file, isFresh: true }));
export const undo = () => enqueue(() => stepThroughHistory(undoSteps, redoSteps));
export const redo = () => enqueue(() => stepThroughHistory(redoSteps, undoSteps));

/** Restores a draft that `saveDraft` has stored on the server, with its undo history. */
export function resume({ text, file, files, steps }) {
  const unpackStep = ([stepText, k]) => ({ text: stepText, file: files[k] });
  undoSteps.push(...steps.past.map(unpackStep));
  redoSteps.push(...steps.future.map(unpackStep));
  return enqueue(() => ({ text, file: files[steps.now] ?? file, isFresh: true, isTravel: true }));
}

/**
 * Stores the design on the server as a draft, with as much of its history as can be sent quickly.
 * Each step is packed as [text, index into `files`], so that steps of the same file still share one object afterwards.
 */
function saveDraft() {
  const maxSteps = Math.floor(MAX_DRAFT_HISTORY / (design.text.length + 1));
  const [keptUndo, keptRedo] = [undoSteps, redoSteps].map((steps) => (maxSteps ? steps.slice(-maxSteps) : []));
  const files = [...new Set([design.file, ...[...keptUndo, ...keptRedo].map((step) => step.file)])];
  const packSteps = (steps) => steps.map(({ text, file }) => [text, files.indexOf(file)]);
  const steps = { past: packSteps(keptUndo), future: packSteps(keptRedo), now: 0 };
  request("keep", { draft: { text: design.text, file: design.file, files, steps } });
}

/**
 * Takes the last step from one history stack, and pushes the present state on to the other. Returns that step, or null
 * if there is none.
 */
function stepThroughHistory(from, to) {
  if (!from.length) return null;
  to.push({ text: design.text, file: design.file });
  const step = from.pop();
  return { ...step, isFresh: step.file !== design.file, isTravel: true };
}

/**
 * Queues a step, and returns a promise that resolves when the queue is empty. `makeStep` is called only when the step's
 * turn comes, and may return null to skip it.
 */
function enqueue(makeStep, gesture = null) {
  if (gesture && queue.at(-1)?.gesture === gesture) queue.pop();
  queue.push({ makeStep, gesture });
  return (sending ??= sendAll().finally(() => (sending = null)));
}

/**
 * Sends the queued steps in turn, and updates the design and its history from each answer.
 * A step may have an `edit`, or a new `text` and `file`. `isFresh` marks the opening of another design, and `isTravel`
 * marks a step that comes from the history and so must not be added to it.
 */
async function sendAll() {
  while (queue.length) {
    const { makeStep, gesture } = queue.shift();
    const step = makeStep();
    if (!step) continue;
    const { text = design.text, file = design.file, edit } = step;
    const answer = await request("edit", { text, edit, name: file.name, view: design.view });
    if (answer.error) {
      toast(answer.error, "bad");
      continue;
    }
    if (answer.text !== design.text || file !== design.file) {
      if (!step.isTravel && design.id && (gesture === null || gesture !== lastGesture)) {
        undoSteps.push({ text: design.text, file: design.file });
        undoSteps.splice(0, undoSteps.length - MAX_UNDO_STEPS);
        redoSteps.length = 0;
      }
      lastGesture = gesture;
    }
    const tables = answer.tables ?? (step.isFresh ? null : design.tables);
    Object.assign(design, {
      text: answer.text,
      tables,
      file,
      id: answer.id,
      edit,
      making: answer.making ?? design.making,
    });
    design.stage = step.isFresh ? 0 : Math.max(Math.min(design.stage, stages().length - 1), 0);
    design.dispatchEvent(new CustomEvent("changed", { detail: { reason: answer.reason, isFresh: step.isFresh } }));
    if (!queue.length) saveDraft();
  }
}
