// The opening dialog, in which a design is started from a shape, a motion, a machine, an old gear, a ready design, or
// nothing.

import { design } from "./design.js";
import { $, ask, html } from "./dom.js";
import { openDesign } from "./files.js";
import { select } from "./form.js";
import { request } from "./link.js";

// These ready designs are listed first, in this order. Those whose titles begin with "Paper" are listed last.
const FEATURED_DESIGNS = [
  "printed-prototype",
  "elliptical-pair",
  "nautilus",
  "drawn-square",
  "three-lobes",
  "variable-rack",
  "planetary",
  "satellite-motor",
];

const MOTIONS = [
  {
    label: "A speed range",
    more: "Ellipses, whose output swings between a fastest and a slowest speed",
    value: "ellipse",
  },
  { label: "A formula, or a curve to drag", more: "Of the output's speed against the input's angle", value: "speed" },
  { label: "A table", more: "Angles and speeds, from a CSV or Excel file", value: "table" },
];
const MACHINES = [
  { label: "A press", more: "Its ram moves steadily through the work, and returns quickly", value: "press" },
  { label: "A wiper or a feeder", more: "The rocker of its four-bar swings steadily", value: "wiper-drive" },
  { label: "Any other linkage", more: "A formula or a table gives its tool's position", value: "shaper-drive" },
  { label: "A rotary knife", more: "Its blade keeps pace with the web while it cuts", value: "rotary-knife" },
  { label: "An indexer", more: "Its table stands still for a part of each turn", value: "indexer" },
  { label: "A planting arm", more: "Its tip follows a closed path", value: "planter" },
];

/** Asks what the user knows of the motion, and starts a design with that kind of pitch curve or asks for a table. */
async function startMotion() {
  const kind = await ask("What do you know of the motion?", "", MOTIONS);
  if (kind === "table") $("chooser").click();
  else if (kind) await openDesign({}, { typed: { "stage1.pitch.kind": kind } });
}

/** Asks for a machine, and opens its ready design. A press is instead made to measure. */
async function startMachine() {
  const name = await ask("Which machine?", "", MACHINES);
  const field = { label: "Stroke", unit: "mm", text: "80", readAs: "stroke" };
  const stroke = name === "press" && (await ask("A press", "", [{ label: "Make its gears" }], field));
  if (!name || (name === "press" && !stroke)) return;
  if (await (stroke ? openDesign({ name: "press.toml" }, { press: stroke[1] }) : openDesign({ ready: name })))
    select(null);
}

/** Shows the gallery, with the designs in the folder and the unsaved drafts that no page has open. */
export function showGallery({ own = [], drafts = [] }) {
  const row = (id, title, buttons) => $(id).replaceChildren(...(buttons.length ? [title, ...buttons] : []));
  const draftButton = ({ folder, name, time }) => {
    const when = new Date(1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    return html("button", { onclick: () => openDesign({ draft: folder }) }, `${name ?? "New design"}, ${when}`);
  };
  const fileButton = (name) => html("button", { onclick: () => openDesign({ own: name }) }, name);
  row("drafts", "Unsaved drafts:", drafts.map(draftButton));
  row("own", "In this folder:", own.map(fileButton));
  $("gallery-problem").textContent = "";
  $("gallery").showModal();
}

/** Fills the gallery with the ready designs, and connects its buttons. */
export function startGallery(session) {
  const rank = ([name, text]) =>
    FEATURED_DESIGNS.includes(name) ? FEATURED_DESIGNS.indexOf(name) : text.startsWith("Paper") ? 99 : 50;
  for (const [name, text] of Object.entries(session.ready).sort((a, b) => rank(a) - rank(b))) {
    const title = name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");
    const attributes = { "data-name": name, title: text, onclick: () => openDesign({ ready: name }) };
    $("ready").append(
      html(
        "button",
        attributes,
        html("img", { src: `${name}.png`, alt: "" }),
        html("b", {}, title),
        html("span", {}, text),
      ),
    );
  }
  const startBlank = () => openDesign({});
  $("blank").onclick = startBlank;
  $("motion").onclick = startMotion;
  $("machine").onclick = startMachine;
  $("browse").onclick = $("old-gear").onclick = () => $("chooser").click();
  $("close-gallery").onclick = () => (design.id ? $("gallery").close() : startBlank());
  $("gallery").addEventListener("cancel", ({ target }) => target === $("gallery") && !design.id && startBlank());
  $("open").onclick = () => request("list").then(showGallery);
}
