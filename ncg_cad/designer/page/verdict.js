// The results panel: the verdict of the check, the advice as buttons, and the summary of the chosen stage.

import { change, design } from "./design.js";
import { $, html } from "./dom.js";
import { fieldOf, reveal } from "./form.js";

// The heading for each of the report's verdict phrases.
const FAILURES = {
  "LOSES DRIVE CONTACT": "The teeth lose contact",
  "HAS A CONTACT RATIO UNDER 1": "The teeth barely reach each other",
  "MISSES ITS TASK": "These gears do not do the task",
  "IS OVERLOADED": "The load is too much for these gears",
};
let withoutFolders = (text) => text;

/** Makes all later messages omit these two folders, since the server names each file by its full path. */
export function hideFolders(folder, stagingFolder) {
  withoutFolders = (text) =>
    ["/", "\\"].reduce(
      (rest, slash) => rest.replaceAll(folder + slash, "").replaceAll(stagingFolder + slash, ""),
      text,
    );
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

/** Returns a message as a paragraph, with a capital letter and with links to its fields. */
function messageParagraph(line) {
  const [first, ...rest] = withFieldLinks(line);
  return html("p", {}, capitalize(first), rest);
}

/**
 * Fills the verdict's card, whose `tone` is a CSS class. The `lines` stand under the title, and the `notes` are folded
 * away. Any advice is folded away with the notes, unless the tone is "bad".
 */
function showCard(tone, title, lines, { id, searching }, notes = []) {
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

/** Marks the verdict as out of date while a newer edit is being checked. */
export const showChecking = () => $("verdict").classList.add("checking");
export const showWaiting = () => showCard("", "Checking", [], { id: 0 });

/** Shows the verdict on a checked scene, with its warnings and the life of its gears. */
export function showVerdict(scene) {
  const { failures, warnings } = scene;
  const life = scene.life ? [`Life: ${scene.life}.`] : [];
  if (failures.length)
    showCard("bad", FAILURES[failures[0]] ?? failures[0], [warnings[0], ...life], scene, warnings.slice(1));
  else if (scene.unjudged) showCard("warn", "These gears run, but their strength was not judged", [], scene, warnings);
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
  const label = (setting) => {
    const [, key, value] = setting.match(/^([^=]*)=(.*)$/);
    const field = fieldOf(key, design.stage);
    const where = design.tables.stage.length > 1 && field?.stage != null ? ` in stage ${field.stage + 1}` : "";
    return field ? `${field.label} to ${value.replaceAll('"', "")} ${field.unit}`.trim() + where : `${key} to ${value}`;
  };
  const buttons = advice.map(({ set, effect }) =>
    html(
      "button",
      { class: "advice", onclick: () => change({ advice: set }) },
      html("b", {}, `Set ${set.map(label).join(" and ")}`),
      `Tried: ${effect}`,
    ),
  );
  $("ways-out").replaceChildren(...buttons, ...(otherwise ? [messageParagraph(otherwise)] : []));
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
