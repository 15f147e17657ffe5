// Where a design begins: a ready one, one of the folder's, a file, or nothing.

import { design } from "./design.js";
import { $, html } from "./dom.js";
import { begin, openFrom } from "./files.js";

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

export function startGallery(session) {
  const rank = ([name, text]) => (FIRST.includes(name) ? FIRST.indexOf(name) : text.startsWith("Paper") ? 99 : 50);
  for (const [name, text] of Object.entries(session.ready).sort((a, b) => rank(a) - rank(b))) {
    const title = name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");
    const attributes = { "data-name": name, title: text, onclick: () => openFrom({ ready: name }) };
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
  const startBlank = () => begin({ name: null, text: session.blank });
  $("blank").onclick = startBlank;
  $("browse").onclick = () => $("chooser").click();
  $("close-gallery").onclick = () => (design.id ? $("gallery").close() : startBlank());
  $("gallery").addEventListener("cancel", ({ target }) => target === $("gallery") && !design.id && startBlank());
  $("open").onclick = () => {
    const own = session.own.map((name) => html("button", { onclick: () => openFrom({ own: name }) }, name));
    $("own").replaceChildren(...(own.length ? ["In this folder:", ...own] : []));
    $("gallery").showModal();
  };
}
