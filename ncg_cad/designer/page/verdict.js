// The results panel: the verdict of the check, the advice as buttons, and the summary of the chosen stage.

import { change, design } from "./design.js";
import { $, html, withoutFolders } from "./dom.js";
import { acceptsTypedTexts, refusedInput } from "./fields.js";
import { fieldOf, reveal } from "./form.js";

// The heading for each of the report's verdict phrases.
const FAILURES = {
  "LOSES DRIVE CONTACT": "The teeth lose contact",
  "HAS A CONTACT RATIO UNDER 1": "The teeth barely reach each other",
  "MISSES ITS TASK": "These gears do not do the task",
  "IS OVERLOADED": "The load is too much for these gears",
  "CANNOT BE CUT": "These parts cannot be cut from the sheet",
};
let latestVerdict = { id: 0, fault: null }; // `fault` has the {title, reason} of a failure of gears that can be made
const verdicts = new EventTarget();

/** Waits for the verdict on the newest edit. Resolves to the {title, reason} of its failure, or to null if it has none. */
export async function graveFault() {
  while (latestVerdict.id < design.id)
    await new Promise((resolve) => verdicts.addEventListener("shown", resolve, { once: true }));
  return latestVerdict.fault;
}

/** Returns a message with a capital first letter, unless it begins with a key. */
const capitalize = (text) => (/^(stage \d|[a-z]+ [^=])/.test(text) ? text[0].toUpperCase() + text.slice(1) : text);

// This matches what may be a key in a message: a name in backticks, a name before " = ", a name that opens the message
// before ": ", or a name with a dot or an underscore in it.
const KEY_PATTERN =
  /`([a-z_.\d]+)`|\b([a-z][a-z_.\d]+)(?= = )|(?<=^|^stage \d+: )([a-z][a-z_.]+)(?=: )|\b([a-z]+\d*\.[a-z_.]*[a-z]|[a-z]+_[a-z_]+)\b/g;
let areNotesOpen = false;

/** Splits a message into texts and links. Each key is replaced by its field's label, as a link to that field. */
function withFieldLinks(line) {
  const index = (line.match(/^stage (\d+)/)?.[1] ?? design.stage + 1) - 1;
  const text = withoutFolders(design.tables?.stage?.length > 1 ? line : line.replace(/^stage 1: /, ""));
  const parts = [];
  let position = 0;
  for (const match of text.matchAll(KEY_PATTERN)) {
    const field = fieldOf(match.slice(1).find(Boolean), index);
    if (!field) continue;
    const onclick = (event) => (event.preventDefault(), reveal(field));
    parts.push(text.slice(position, match.index), html("a", { href: "#", onclick }, field.label));
    position = match.index + match[0].length;
  }
  return [...parts, text.slice(position)];
}

const textOf = (part) => part.textContent ?? part;

/** Returns a message as a paragraph, with a capital letter and with links to its fields. */
export function messageParagraph(line) {
  const [first, ...rest] = withFieldLinks(line);
  return html("p", {}, capitalize(first), rest);
}

/**
 * Fills the verdict's card, whose `tone` is a CSS class. The `lines` stand under the title, and the `notes` are folded
 * away. Any advice is folded away with the notes, unless the tone is "bad".
 */
function showCard(tone, title, lines, { id, searching, failures }, notes = []) {
  latestVerdict = {
    id,
    fault: failures?.length ? { title, reason: withFieldLinks(lines[0]).map(textOf).join("") } : null,
  };
  verdicts.dispatchEvent(new Event("shown"));
  if ($("verdict").contains(document.activeElement)) $("verdict").focus(); // Its buttons are about to be replaced.
  if (refusedInput() && tone !== "lost") return showRefusedField(id);
  const adviceBox = html("div", { id: "ways-out" }, searching && html("p", {}, "Looking for a change that works…"));
  const ontoggle = ({ target }) => (areNotesOpen = target.open);
  const summary = html("summary", {}, `${notes.length} note${notes.length > 1 ? "s" : ""}`);
  const foldedNotes =
    notes.length > 0 &&
    html(
      "details",
      { open: areNotesOpen ? "" : null, ontoggle },
      summary,
      notes.map(messageParagraph),
      tone !== "bad" && adviceBox,
    );
  Object.assign($("verdict"), { className: tone }).dataset.id = id;
  $("verdict").classList.toggle("checking", id < design.id);
  $("verdict").replaceChildren(
    html("h2", {}, title),
    ...lines.map(messageParagraph),
    ...[(tone === "bad" || !foldedNotes) && adviceBox, foldedNotes].filter(Boolean),
  );
}

/** Shows that the results are not for what a field has, since its text could not be read. */
function showRefusedField(id) {
  const link = html("a", { href: "#", onclick: (event) => (event.preventDefault(), acceptsTypedTexts()) });
  link.textContent = refusedInput().labels[0].textContent;
  Object.assign($("verdict"), { className: id < design.id ? "warn checking" : "warn" }).dataset.id = id;
  $("verdict").replaceChildren(
    html("h2", {}, "A field needs another look"),
    html("p", {}, "The gears in view do not use what ", link, " has. Correct it, or press Esc in it to go back."),
  );
}

/** Marks the verdict as out of date while a newer edit is being checked. */
export const showChecking = () => $("verdict").classList.add("checking");
export const showWaiting = () => showCard("", "Checking", [], { id: 0 });

/** Shows the verdict on a checked scene, with its warnings and the life of its gears. */
export function showVerdict(scene) {
  const { failures, warnings } = scene;
  const life = [scene.life && `Life: ${scene.life}.`, design.unfinished].filter(Boolean);
  if (failures.length)
    showCard("bad", FAILURES[failures[0]] ?? failures[0], [warnings[0], ...life], scene, warnings.slice(1));
  else if (scene.unjudged)
    showCard("warn", "These gears run, but their strength was not judged", life, scene, warnings);
  else showCard(warnings.length ? "warn" : "good", "These gears run", life, scene, warnings);
}

export const showRefusal = (message) => showCard("bad", "This cannot be made", [message.reason], message);

/** Shows that the connection to the server has been lost. */
export function showLost() {
  const lines = [
    "It was closed, or has too many pages open. Start it again, and your draft comes back with its history.",
  ];
  showCard("lost", "The designer has stopped", lines, { id: Infinity });
}

/** Shows each piece of advice as a button that applies it, unless the design has been edited since. */
export function showAdvice({ id, advice, otherwise }) {
  if (id !== design.id || id !== +$("verdict").dataset.id) return;
  const buttons = advice.map(({ set, words, effect }) =>
    html(
      "button",
      { class: "advice", onclick: () => change({ advice: set }) },
      html("b", {}, words),
      `Tried: ${effect}`,
    ),
  );
  $("ways-out")?.replaceChildren(...buttons, ...(otherwise ? [messageParagraph(otherwise)] : []));
}

/** Shows what the last edit has done to values that the user had set, or hides that card if there is nothing. */
export function showNotes(notes = {}) {
  const lines = Object.entries(notes).map(([key, text]) => html("li", { "data-key": key }, text));
  if ($("notes").contains(document.activeElement)) $("verdict").focus();
  $("notes").hidden = !lines.length;
  $("notes")
    .querySelector("ul")
    .replaceChildren(...lines);
}

/** Shows the summary's rows for the chosen stage, or hides their card if there are none. */
export function showFigures(scene) {
  const rows = scene?.rows[design.stage] ?? [];
  $("figures").hidden = !rows.length;
  const list = html(
    "dl",
    {},
    rows.map(([name, value]) => [html("dt", {}, name), html("dd", {}, withFieldLinks(value))]),
  );
  $("figures").replaceChildren(html("h2", {}, "Figures"), list);
}
