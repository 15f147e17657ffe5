// Text fields. What is typed is read by the server, which may refuse it or ask what it means. The field then keeps the
// text and shows why, and nothing can be saved or downloaded until that is settled.

import { design, newGesture, recheck, settled, tryChange } from "./design.js";
import { $, html, withUnit } from "./dom.js";

const TYPING_PAUSE = 350; // ms without a keystroke, after which a text is sent
const unsent = new Set(); // for each field whose text has not been sent yet, the function that sends it
const refused = new Map(); // for each input whose text was refused, the function that shows the design's value again

/** Returns a design's value as a field shows it, in a form that can be typed back. */
export function asText(value) {
  if (value == null || typeof value === "string") return value ?? "";
  if (Array.isArray(value))
    return value.map((item) => (Array.isArray(item) ? `[${asText(item)}]` : asText(item))).join(", ");
  if (typeof value !== "object") return `${value}`;
  const entries = Object.entries(value).map(([key, item]) => `${key} = ${JSON.stringify(item)}`);
  return `{ ${entries.join(", ")} }`;
}

/** Returns the first input whose text was refused, if there is one. */
export const refusedInput = () => [...refused.keys()][0];

/** Drops every refused text, so that the fields show the design's values again. Returns whether there was one. */
export function dropRefusedTexts() {
  const count = refused.size;
  [...refused.values()].forEach((showDesignValue) => showDesignValue());
  return count > 0;
}

/** Sends all that has been typed, and resolves when it has been answered. */
export async function sendTypedTexts() {
  [...unsent].forEach((send) => send());
  await settled();
}

/** Sends all that has been typed, and resolves to whether it was accepted. If not, a refused field gets the focus. */
export async function acceptsTypedTexts() {
  await sendTypedTexts();
  if (!refused.size) return true;
  $("show-form").click();
  refusedInput().closest("details")?.setAttribute("open", "");
  refusedInput().focus();
  return false;
}

/**
 * Builds a text field for a dotted `key`, whose text is that of `value()`. Returns its `input`, the `elements` to show,
 * and a function `update` that refreshes it.
 * The text is sent when the field is left or, if it `isLive`, after a pause. All that is typed until the field is left
 * is one step of the undo history.
 */
export function textField({ id, key, unit, placeholder, value, isLive }) {
  let [gesture, timer, unanswered, acceptedText] = [newGesture(), 0, 0, null];
  const input = html("input", { type: "text", id, placeholder, spellcheck: "false", autocomplete: "off" });
  const problem = html("div", { class: "problem", role: "alert", id: `${id}-problem`, hidden: "" });
  input.setAttribute("aria-describedby", problem.id);

  async function send() {
    if (!unsent.delete(send)) return;
    clearTimeout(timer);
    const text = input.value;
    unanswered++;
    const answer = await tryChange({ typed: { [key]: text } }, gesture);
    unanswered--;
    if (answer.isReplaced || !input.isConnected) return;
    acceptedText = answer.error ? null : text;
    showProblem(answer);
    update();
  }

  function showProblem({ error, options = [] }) {
    const choose = (text) => () => ((input.value = text), input.focus(), unsent.add(send), finish());
    const buttons = options.map((text) =>
      html("button", { onclick: choose(text) }, /\d$/.test(text) ? `${text} ${unit ?? ""}`.trim() : text),
    );
    problem.replaceChildren(...(error ? [error[0].toUpperCase() + error.slice(1), html("div", {}, buttons)] : []));
    problem.hidden = !error;
    input.setAttribute("aria-invalid", Boolean(error));
    if (error) refused.set(input, showDesignValue);
    else refused.delete(input);
  }

  function showDesignValue() {
    unsent.delete(send);
    [acceptedText, gesture] = [null, newGesture()];
    showProblem({});
    update();
  }

  function finish() {
    send();
    gesture = newGesture();
  }

  // The user's own spelling stays for as long as they are in the field, and the design has what it gave.
  function update() {
    const isOwnText = document.activeElement === input && acceptedText !== null && key in (design.edit?.typed ?? {});
    if (!(unsent.has(send) || unanswered || refused.has(input) || isOwnText)) input.value = asText(value());
  }

  input.oninput = () => {
    unsent.add(send);
    clearTimeout(timer);
    if (isLive) timer = setTimeout(send, TYPING_PAUSE);
  };
  // The browser reports no change if the value that is shown is typed again, but that value must then hold too.
  input.onblur = () => (finish(), update());
  input.onkeydown = (event) => {
    if (event.key === "Enter") finish();
    if (event.key === "Escape") (showDesignValue(), recheck());
  };
  return { input, elements: [withUnit(input, unit), problem], update, showDesignValue };
}
