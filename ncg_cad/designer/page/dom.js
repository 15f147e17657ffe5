// Helpers for elements, notices, dialogs and the pointer.
// Elements are always built and never parsed from strings, so that a name or a formula cannot inject markup.

import { request } from "./link.js";

export const $ = (id) => document.getElementById(id);

/**
 * Gives an element its attributes and children, and returns it. An attribute such as "onclick" adds a listener. Null or
 * undefined attributes and falsy children are skipped.
 */
function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== null) element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter(Boolean));
  return element;
}

export const html = (tag, attributes = {}, ...children) => populate(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Sets an element's transform only if it differs, since setting even the same one makes the browser paint again. */
export function setOnce(element, transform) {
  if (element.getAttribute("transform") !== transform) element.setAttribute("transform", transform);
}

let designFolder = null;

export const setDesignFolder = (folder) => (designFolder = folder);

/** Returns a message without the design's folder and the draft's, since the server names a file by its full path. */
export const withoutFolders = (text) =>
  text
    .replaceAll(`${designFolder}/`, "")
    .replaceAll(`${designFolder}\\`, "")
    .replace(/\.ncg-[0-9a-f]{16}[\\/]/g, "");

/** Shows a notice, for a time that grows with its length. `tone` is a CSS class, such as "bad". */
export function toast(text, tone = "") {
  const note = html("div", { class: tone }, withoutFolders(text));
  $("toasts").append(note);
  setTimeout(() => note.remove(), 2500 + 45 * text.length);
}

let pendingAnswer = Promise.resolve();

/**
 * Asks a question in a dialog, with a button for each option ({label, more, value}). Resolves to the chosen option's
 * value, or to null if the user cancels. A newer question cancels an older one.
 * With a `field` ({label, text, unit, readAs}), the dialog also has a text input, and resolves to [that value, the
 * typed text]. If `readAs` names one of the server's `MainValues`, the dialog stays open until the text is a valid one.
 */
export async function ask(title, detail, options, field) {
  const dialog = $("question");
  dialog.close("");
  await pendingAnswer;
  const input = field && html("input", { type: "text", id: "answer", value: field.text, required: "", autofocus: "" });
  const problem = html("div", { class: "problem", role: "alert" });
  const onsubmit = async (event) => {
    if (!field?.readAs || !event.submitter.value) return;
    event.preventDefault();
    const { error, options: readings = [] } = await request("read", { name: field.readAs, text: input.value });
    if (!error) return dialog.close(event.submitter.value);
    problem.textContent = readings.length ? `${error} Type ${readings.join(" or ")}.` : error;
    input.select();
  };
  const fieldRow =
    field &&
    html(
      "div",
      { class: "field" },
      html("label", { for: "answer" }, field.label),
      withUnit(input, field.unit),
      problem,
    );
  const buttons = options.map(({ label, more }, k) =>
    more
      ? html("button", { value: k }, html("b", {}, label), more)
      : html("button", { value: k, class: "primary" }, label),
  );
  const cancel = html("button", { value: "", class: "quiet", formnovalidate: "" }, "Cancel");
  dialog.replaceChildren(
    html(
      "form",
      { method: "dialog", onsubmit },
      html("h2", {}, title),
      html("p", {}, detail),
      fieldRow,
      buttons,
      cancel,
    ),
  );
  dialog.returnValue = "";
  dialog.showModal();
  input?.select();
  return (pendingAnswer = new Promise((resolve) => {
    const chosenValue = () => options[dialog.returnValue].value;
    const answer = () => (input ? [chosenValue(), input.value.trim()] : chosenValue());
    dialog.addEventListener("close", () => resolve(dialog.returnValue ? answer() : null), { once: true });
  }));
}

export const withUnit = (input, unit) => html("span", { class: "with-unit" }, input, unit && html("small", {}, unit));

/** Returns the list items of a legend. Each row has a `text`, and either a `colour` or a CSS class as its `kind`. */
export const legend = (rows) =>
  rows.map(({ text, colour, kind }) =>
    html("li", {}, html("i", { class: kind, style: colour && `background: ${colour}` }), text),
  );

/** Follows the pointer that went down in `event`, calling `onMove` as it moves and `onEnd` when it is released. */
export function follow(event, onMove, onEnd = () => {}) {
  const listeners = new AbortController();
  const forThisPointer = (action) => (laterEvent) => laterEvent.pointerId === event.pointerId && action(laterEvent);
  addEventListener("pointermove", forThisPointer(onMove), listeners);
  for (const name of ["pointerup", "pointercancel"])
    addEventListener(
      name,
      forThisPointer(() => (listeners.abort(), onEnd())),
      listeners,
    );
  event.stopPropagation();
}

/**
 * Returns a function that gives a pointer event's position in an SVG element's coordinates. It keeps using the
 * transform that the element has now, even if the element moves later.
 */
export function locator(element) {
  const inverse = element.getScreenCTM().inverse();
  return (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(inverse);
}
