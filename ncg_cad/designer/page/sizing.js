// The card that sizes the gears for their load, as `ncg size` does. It is shown whenever the design has a load.

import { change, design, newGesture, send, stages } from "./design.js";
import { $, ask, html } from "./dom.js";
import { acceptsTypedTexts } from "./fields.js";
import { on, request } from "./link.js";
import { messageParagraph } from "./verdict.js";

const LOAD_KEYS = ["torque", "output_torque", "force", "tool_torque"];
const search = { id: null, resolve: () => {} }; // the id of the running search, and the function that takes its result

/** Has the server size the gears, and takes the lightest. The page waits meanwhile, but the search can be cancelled. */
async function sizeGears() {
  if (!(await acceptsTypedTexts())) return;
  const box = [...$("sizing").querySelectorAll("input[type=text]")].map((input) => input.value);
  const keep = [...$("sizing").querySelectorAll(":checked")].map((checkbox) => checkbox.value);
  const answer = await send("size", { box, keep });
  const result = answer.error ? { reason: answer.error } : await waitForResult(answer.id);
  if (result?.designs) showDesigns(result.designs);
  else $("sized").replaceChildren(...(result ? [messageParagraph(result.reason)] : []));
  $("sized").className = result?.reason ? "problem" : "";
}

/** Shows that a search is running. Resolves to its "sized" or "failed" message, or to null if the user cancels it. */
async function waitForResult(id) {
  let message = null;
  Object.assign(search, { id, resolve: (result) => ((message = result), $("question").close("")) });
  await ask("Sizing the gears", ["Each candidate is checked in full. This takes some seconds.", html("progress")], []);
  search.id = null;
  if (!message) request("cancel");
  return message;
}

/** Shows a button for each design, and takes the first. Choosing another replaces it, in the same step of the history. */
function showDesigns(designs) {
  const gesture = newGesture();
  const choose = (k) => {
    buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === k));
    change({ advice: designs[k].set, is_sizing: true }, gesture);
  };
  const buttons = designs.map(({ title, figures }, k) =>
    html("button", { onclick: () => choose(k) }, html("b", {}, title), figures),
  );
  $("sized").replaceChildren(...buttons);
  choose(0);
}

export function startSizing() {
  for (const name of ["sized", "failed"]) on(name, (message) => message.id === search.id && search.resolve(message));
  $("size").onclick = sizeGears;
  design.addEventListener("changed", ({ detail: { action } }) => {
    $("sizing").hidden = !LOAD_KEYS.some((key) => design.tables?.load?.[key] !== undefined);
    $("keep-distance").parentNode.hidden = !stages().some((stage) => "center_distance" in stage);
    if (!["check", "save"].includes(action) && !design.edit?.is_sizing) $("sized").replaceChildren();
  });
}
