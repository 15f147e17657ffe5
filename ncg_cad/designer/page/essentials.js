// The main fields, for the things that a user usually knows first. Some are measured on the gears, and are not keys.

import { change, design, stages } from "./design.js";
import { html } from "./dom.js";
import { textField } from "./fields.js";

// The label, the unit and the tooltip of each field whose value the server measures on the gears.
const MEASURES = {
  size: ["Overall size", "mm", "The longer side of the driver, over the tips of its teeth"],
  distance: ["Shaft distance", "mm", "The distance between the axes of the two gears"],
  speed_range: ["Fastest to slowest", "×", "The mate's highest speed over its lowest"],
};
const BORES = {
  driver: ["Driver's shaft", "The diameter of the driver's hole. The mate's follows it, until you give that its own"],
  mate: ["Mate's shaft", "The diameter of the mate's hole"],
};
const PROCESSES = { printed: "Printed", laser: "Laser-cut", machined: "Machined" };
const BORE_SHAPES = { round: "round", d: "D (one flat)", hex: "hexagon", keyed: "keyed" };
let measuredValues = []; // for each stage, the values in the newest scene

/** Takes the main fields' values from a scene. They appear when the form is next updated. */
export const showEssentials = (scene) => (measuredValues = scene?.essentials ?? []);
const measured = () => measuredValues[design.stage];
const stage = () => stages()[design.stage] ?? {};

/** Returns a row of the form, with a label for the control whose id is given. `title` is its tooltip. */
function fieldRow(id, label, title, elements) {
  return { element: html("div", { class: "field", title }, html("label", { for: id }, label), elements), common: true };
}

/** Returns what the user has typed for a measure or, if nothing, the measured value. */
function measureValue(key, name) {
  const typed = name === "distance" ? stage().center_distance : design.measures[key];
  return typed ?? (measured()?.[name] && +measured()[name].toPrecision(5));
}

/**
 * Returns the rows of the main fields. `roles` has those of "driver" and "mate" that sit on a shaft. `onUpdate`
 * registers a function that the form calls to refresh a field.
 */
export function essentialFields(roles, onUpdate) {
  const prefix = `stage${design.stage + 1}.`;
  const measureRows = Object.entries(MEASURES).map(([name, [label, unit, title]]) => {
    const [id, key] = [`essential-${name}`, prefix + name];
    const field = textField({ id, key, unit, value: () => measureValue(key, name) });
    onUpdate(() => (field.update(), (field.input.readOnly = measured()?.may_set[name] === false)));
    return fieldRow(id, label, title, field.elements);
  });
  const boreRows = roles.map((role) => {
    const key = `${prefix}${role}.bore`;
    const field = textField({ id: `key-${key}`, key, unit: "mm", value: () => stage()[role]?.bore });
    // An old gear's bore is measured, and its mate's follows from that.
    onUpdate(() => (field.update(), (field.input.placeholder = +measured()?.bores[role]?.toPrecision(4) || "no hole")));
    return fieldRow(field.input.id, ...BORES[role], field.elements);
  });
  const options = Object.entries(BORE_SHAPES).map(([value, label]) => html("option", { value }, label));
  const onchange = () => change({ typed: { [`${prefix}bore_shape`]: shape.value } });
  const shape = html("select", { id: "essential-bore_shape", onchange }, options);
  onUpdate(() => {
    const shapes = new Set(roles.map((role) => stage()[role]?.bore_shape ?? "round"));
    shape.value = shapes.size > 1 ? "" : [...shapes][0];
  });
  const shapeRow = fieldRow(shape.id, "Their shape", "The shape of both gears' holes", shape);
  return [...measureRows, ...boreRows, ...(roles.length ? [shapeRow] : [])];
}

/** Returns whether the design's task is to stand still for a part of each turn, as an indexer does. */
export function hasDwell() {
  const { kind, formula, over } = design.tables?.task ?? {};
  return kind === "speed" && formula?.trim?.() === "0" && Array.isArray(over);
}

/** Returns the row for the angle of the input through which the output stands still. */
export function dwellField(onUpdate) {
  const value = () => hasDwell() && +(design.tables.task.over[1] - design.tables.task.over[0]).toPrecision(9);
  const field = textField({ id: "key-task.dwell", key: "task.dwell", unit: "°", value });
  onUpdate(field.update);
  const title = "The dwell: how far the input turns while the output stands still, such as 120 or 1/3 turn";
  return fieldRow(field.input.id, "Stands still for", title, field.elements);
}

/** Returns the row of buttons that chooses the manufacturing process. */
export function makingChoice() {
  const buttons = Object.entries(PROCESSES).map(([making, label]) =>
    html("button", { "aria-pressed": making === design.making, onclick: () => change({ making }) }, label),
  );
  return { element: html("div", { class: "choices" }, buttons), common: true };
}
