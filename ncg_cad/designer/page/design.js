// The page's copy of the design's state, and the queue of requests that change it.
// The server holds the design and its undo history. Requests are sent one at a time, since each applies to the result
// of the one before it. After each answer that has a new state, `design` dispatches a "changed" event.

import { toast } from "./dom.js";
import { request } from "./link.js";

const queue = [];
let sending = null; // while the queue is being sent, a promise that resolves when it is empty
let gestureCount = 0;
const unansweredEdits = []; // the gesture of each edit since the queue last had none
let lastNotes = {};

// Beside these, `design` has the entries of the state that session.py sends, such as `text`, `name` and `status`.
export const design = Object.assign(new EventTarget(), {
  tables: null, // the parsed TOML of the last text that could be parsed
  id: 0, // the id of the newest request that brought a state, which the messages of its check carry too
  edit: undefined, // that request's edit, if it had one
  stage: 0, // the index of the chosen stage
  view: "plan",
  making: "printed", // the manufacturing process: "printed", "laser" or "machined"
  measures: {},
  numbers: {},
});

/** Returns the design's [[stage]] tables, and skips anything malformed. */
export const stages = () => [design.tables?.stage ?? []].flat().filter((stage) => stage && typeof stage === "object");
export const isBusy = () => sending !== null;
/** Returns a promise that resolves when every queued request has been answered. */
export const settled = () => sending ?? Promise.resolve();
/** Returns the name of a new gesture. The edits of one gesture, such as one drag, are one step of the undo history. */
export const newGesture = () => `${performance.timeOrigin} ${++gestureCount}`;

/**
 * Queues a request that may change the design, and resolves to its answer. Only the newest request of a gesture waits
 * in the queue, and one that it replaces resolves to an answer that `isReplaced`.
 */
export function send(action, details = {}) {
  if (details.gesture && queue.at(-1)?.details.gesture === details.gesture) queue.pop().resolve({ isReplaced: true });
  // The user has not yet seen the notes of an edit that is still on its way, so those of this one are added to them.
  const followsUnseen = action === "edit" && unansweredEdits.some((gesture) => !gesture || gesture !== details.gesture);
  if (action === "edit") unansweredEdits.push(details.gesture);
  if (["edit", "undo", "redo"].includes(action)) design.dispatchEvent(new Event("sending"));
  return new Promise((resolve) => {
    queue.push({ action, details, resolve, followsUnseen });
    sending ??= sendAll();
  });
}

/** Queues an edit of the chosen stage, in the form that `apply_edit` in editing.py takes, and resolves to its answer. */
export const tryChange = (edit, gesture = null) => send("edit", { edit: { stage: design.stage, ...edit }, gesture });
/** Does what `tryChange` does, and tells the user if the edit is refused. */
export const change = (edit, gesture) => tryChange(edit, gesture).then(reportError);
/** Has the server check the unchanged design again. */
export const recheck = () => design.id && send("check");

export function reportError(answer) {
  if (answer.error) toast(answer.error, "bad");
  return answer;
}

async function sendAll() {
  while (queue.length) {
    const { action, details, resolve, followsUnseen } = queue.shift();
    const answer = await request(action, { ...details, view: design.view });
    if (!queue.some((waiting) => waiting.action === "edit")) unansweredEdits.length = 0;
    if (action === "edit") answer.notes = lastNotes = { ...(followsUnseen && lastNotes), ...answer.notes };
    takeState(answer, action, details.edit);
    resolve(answer);
  }
  sending = null;
}

/** Updates the design from an answer to `action`, if that answer has a state. */
export function takeState({ id, state, notes, news = [] }, action, edit) {
  news.forEach((line) => toast(line));
  if (!state) return;
  const tables = state.tables ?? (state.is_fresh ? null : design.tables);
  Object.assign(design, { reason: undefined, unfinished: "" }, state, { tables, id, edit });
  design.stage = state.is_fresh ? 0 : Math.max(Math.min(design.stage, stages().length - 1), 0);
  design.dispatchEvent(new CustomEvent("changed", { detail: { action, notes, isFresh: state.is_fresh } }));
}
