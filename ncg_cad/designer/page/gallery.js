// Where a design begins: a ready one, one of the folder's, a file, or nothing.

import { design } from "./design.js";
import { $, html, svg } from "./dom.js";
import { picture } from "./drawing.js";
import { begin, openFrom } from "./files.js";
import { on, request } from "./link.js";

const FIRST = [
  "printed-prototype",
  "elliptical-pair",
  "nautilus",
  "drawn-square",
  "three-lobes",
  "variable-rack",
  "planetary",
  "satellite-motor",
];
const blanks = new Map(); // by name: the pictures that are still to come

export function startGallery(session) {
  const rank = ([name, text]) => (FIRST.includes(name) ? FIRST.indexOf(name) : text.startsWith("Paper") ? 99 : 50);
  for (const [name, text] of Object.entries(session.ready).sort((a, b) => rank(a) - rank(b))) {
    const title = name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");
    blanks.set(name, svg("svg"));
    const attributes = { "data-name": name, title: text, onclick: () => openFrom({ ready: name }) };
    $("ready").append(html("button", attributes, blanks.get(name), html("b", {}, title), html("span", {}, text)));
  }
  on("picture", (scene) => {
    if (blanks.has(scene.name)) picture(scene, blanks.get(scene.name));
    blanks.delete(scene.name);
  });
  const startBlank = () => begin({ name: null, text: session.blank });
  $("blank").onclick = startBlank;
  $("browse").onclick = () => $("chooser").click();
  $("close-gallery").onclick = () => (design.id ? $("gallery").close() : startBlank());
  $("gallery").addEventListener("cancel", ({ target }) => target === $("gallery") && !design.id && startBlank());
  $("gallery").addEventListener("close", () => blanks.size && request("pictures", { names: [] }));
  $("open").onclick = () => {
    const own = session.own.map((name) => html("button", { onclick: () => openFrom({ own: name }) }, name));
    $("own").replaceChildren(...(own.length ? ["In this folder:", ...own] : []));
    $("gallery").showModal();
    if (blanks.size) request("pictures", { names: [...blanks.keys()] });
  };
}
