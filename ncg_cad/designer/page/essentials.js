// The main fields, for the things that a user usually knows first. The server's essentials.py turns each of them into
// keys of the design.

import { change, design, stages } from "./design.js";
import { html, withUnit } from "./dom.js";

// The label, the unit and the tooltip of each field whose value the server measures on the gears.
const MEASURES = {
  size: ["Overall size", "mm", "The longer side of the first gear's pitch curve, or of its drawing"],
  distance: ["Shaft distance", "mm", "The distance between the axes of the two gears"],
  speed_range: ["Fastest to slowest", "×", "The mate's highest speed over its lowest"],
};
const PROCESSES = { printed: "Printed", laser: "Laser-cut", machined: "Machined" };
const BORE_SHAPES = { round: "round", d: "D (one flat)", hex: "hexagon", keyed: "keyed" };
let currentValues = []; // for each stage, the values in the newest scene

/** Takes the main fields' values from a scene. They appear when the form is next updated. */
export const showEssentials = (scene) => (currentValues = scene?.essentials ?? []);
const setEssential = (name, text) => change({ essential: { name, text, now: currentValues } });

/** Returns a row of the form, with a label, a control and a unit. `title` is its tooltip. */
function fieldRow(name, label, title, control, unit) {
  control.id = `essential-${name}`;
  const element = html(
    "div",
    { class: "field", title },
    html("label", { for: control.id }, label),
    withUnit(control, unit),
  );
  return { element, common: true };
}

/** Returns the rows of the main fields. `onUpdate` registers a function that the form calls to refresh a field. */
export function essentialFields(onUpdate) {
  const textInput = (name, value) => {
    // The browser reports no change if the value that is shown is typed again, but that value must then hold too.
    let isTyped = false;
    const send = () => {
      if (!isTyped) return;
      isTyped = false;
      setEssential(name, input.value);
    };
    const input = html("input", {
      type: "text",
      autocomplete: "off",
      oninput: () => (isTyped = true),
      onchange: send,
      onblur: send,
      onkeydown: ({ key }) => void (key === "Enter" && send()),
    });
    let shownText = "";
    onUpdate(() => {
      const text = `${value() ?? ""}`;
      // Text that the user is in the middle of typing is not overwritten.
      if (document.activeElement !== input || input.value === shownText) input.value = text;
      shownText = text;
      input.readOnly = currentValues[design.stage]?.may_set[name] === false;
    });
    return input;
  };
  const valueGetter = (name) => () =>
    currentValues[design.stage]?.[name] && +currentValues[design.stage][name].toPrecision(5);
  const body = () => stages()[design.stage]?.driver ?? stages()[design.stage]?.mate ?? {};
  const options = Object.entries(BORE_SHAPES).map(([value, label]) => html("option", { value }, label));
  const shape = html("select", { onchange: () => setEssential("bore_shape", shape.value) }, options);
  onUpdate(() => (shape.value = body().bore_shape ?? "round"));
  return [
    ...Object.entries(MEASURES).map(([name, [label, unit, title]]) =>
      fieldRow(name, label, title, textInput(name, valueGetter(name)), unit),
    ),
    fieldRow(
      "bore",
      "Shafts",
      "The diameter of both gears' holes",
      textInput("bore", () => currentValues[design.stage]?.bores.join(" and ") ?? body().bore),
      "mm",
    ),
    fieldRow("bore_shape", "Their shape", "The shape of both gears' holes", shape),
  ];
}

/** Returns the row of buttons that chooses the manufacturing process. */
export function makingChoice() {
  const buttons = Object.entries(PROCESSES).map(([process, label]) =>
    html(
      "button",
      { "aria-pressed": process === design.making, onclick: () => setEssential("making", process) },
      label,
    ),
  );
  return { element: html("div", { class: "choices" }, buttons), common: true };
}
