// The settings form, which has a field for every key. It is built from the schema that the server's form.py sends.
// A "row" is {element, common}, where `common` says whether the row is shown at once or under "More".

import { change, design, newGesture, recheck, stages } from "./design.js";
import { $, html, toast } from "./dom.js";
import { dwellField, essentialFields, hasDwell, makingChoice } from "./essentials.js";
import { asText, dropRefusedTexts, refusedInput, sendTypedTexts, textField } from "./fields.js";

const MATES = { gear: "Gear", ring: "Ring", rack: "Rack", planets: "Planets" };
const WIDE_KEYS = ["material", "formula", "file", "points", "name"];
/** Returns whether a field needs the form's full width. A text field with a unit holds a formula, and so does. */
const isWide = ({ key, control, unit }) => WIDE_KEYS.includes(key) || (control === "text" && unit);
const unfoldedGroups = new Set(); // the titles of the groups whose "More" is open
// Why each change of layout that would be refused is so, by a name such as "idler" or "stage1.rack".
const impossibleChanges = new Map();
design.addEventListener("changed", ({ detail }) => {
  impossibleChanges.clear();
  if (detail.isFresh) [showsWholeDesign, $("form").scrollTop] = [false, 0];
});
// `layoutSignature` identifies the fields that are built, and `updates` has the functions that refresh their values.
let [schema, layoutSignature, updates, showsWholeDesign] = [null, "", [], false];
let onStageChosen = () => {};

/** Takes the server's schema, and a callback that gets a stage's index whenever the user chooses one. */
export function startForm(formSchema, callback) {
  [schema, onStageChosen] = [formSchema, callback];
}

const stage = () => stages()[design.stage] ?? {};

/** Returns the kind of the design's "task", or of the chosen stage's "pitch", "cutter" or "trace". */
function kindOf(role) {
  const entry = role === "task" ? design.tables?.task : stage()[role];
  return (typeof entry === "string" ? entry : entry?.kind) ?? schema.default_kinds[role];
}

const mateOf = (stageTable) =>
  stageTable.planets ? "planets" : stageTable.rack ? "rack" : stageTable.internal ? "ring" : "gear";

/** Returns the design's value for a dotted key, or undefined. Any stage number in the key means the chosen stage. */
function valueOf(key) {
  const [first, ...rest] = key.split(".");
  return rest.reduce((table, name) => table?.[name], /^stage\d+$/.test(first) ? stage() : design.tables?.[first]);
}

/**
 * Shows the design's values in the form. The fields are rebuilt only if different ones are needed, so that a slider is
 * not replaced while it is being dragged.
 */
export function showForm() {
  const kinds = ["pitch", "cutter", "trace", "task"].map(kindOf);
  const signature = JSON.stringify([
    showsWholeDesign,
    design.stage,
    stages().length,
    kinds,
    mateOf(stage()),
    "driven_by" in stage(),
    Boolean(design.tables?.carrier),
    hasDwell(),
    design.making,
  ]);
  if (signature !== layoutSignature) {
    const dropped = refusedInput()?.value;
    if (dropRefusedTexts()) (toast(`“${dropped}” could not be read, and was not used`, "bad"), recheck());
    [layoutSignature, updates] = [signature, []];
    const focused = $("form").contains(document.activeElement) && document.activeElement;
    $("form").replaceChildren(
      stageBar(),
      ...(showsWholeDesign || !stages().length ? wholeDesignGroups() : stageGroups()).filter(Boolean),
    );
    // Give the focus back to the rebuilt control that has the same id or text, or else to the chosen stage's button.
    const isSame = (element) => (focused.id ? element.id === focused.id : element.textContent === focused.textContent);
    const fallback = $("form").querySelector("[aria-pressed=true]");
    if (focused) ([...$("form").querySelectorAll(focused.tagName)].find(isSame) ?? fallback)?.focus();
  }
  updates.forEach((update) => update());
}

/**
 * Finds the field for a key that a message names, such as "pitch.smoothing". The key belongs to the stage with this
 * `index`, unless it names a stage itself.
 * Returns the field's {label, unit, id, stage}, where `stage` is null for a key of the whole design. Returns null if
 * there is no such field.
 */
export function fieldOf(key, index) {
  const [, number, rest] = key.match(/^(?:stage(\d+)\.)?(.*)$/);
  const [k, table, name] = [number ? number - 1 : index, ...rest.match(/^(?:(.*)\.)?(.*)$/).slice(1)];
  const fieldsOfAllKinds = (role) => Object.values(schema.kinds[role]).flatMap((kind) => kind.fields);
  const stageFields = {
    ...{
      "": schema.stage,
      pitch: fieldsOfAllKinds("pitch"),
      cutter: fieldsOfAllKinds("cutter"),
      trace: fieldsOfAllKinds("trace"),
    },
    ...{
      driver: schema.body,
      mate: schema.body,
      "planets.body": schema.body,
      rack: schema.rack,
      planets: schema.planets,
    },
  };
  const designFields = {
    "": schema.top,
    task: fieldsOfAllKinds("task"),
    carrier: schema.carrier,
    load: schema.load,
    print: schema.print,
    sheet: schema.sheet,
  };
  for (const [prefix, fieldsByTable] of [
    [`stage${k + 1}.`, stageFields],
    ["", designFields],
  ])
    for (const tableName of table ? [table] : Object.keys(fieldsByTable)) {
      const field = fieldsByTable[tableName]?.find((candidate) => candidate.key === name);
      const labelPrefix = { driver: "Driver: ", mate: "Mate: " }[table] ?? "";
      if (field)
        return {
          label: labelPrefix + field.label,
          unit: field.unit,
          id: `${prefix}${tableName && `${tableName}.`}${name}`,
          stage: prefix ? k : null,
        };
    }
  return null;
}

/** Brings a field that `fieldOf` has found into view, and gives it the focus. */
export function reveal({ id, stage: k }) {
  $("show-form").click();
  select(k);
  const input = $(`key-${id}`) ?? $(id);
  input?.closest("details")?.setAttribute("open", "");
  input?.focus();
}

/** Marks the button of a change of layout as not on offer, from the server's "impossible" message. */
export function showImpossible({ id, change: name, reason }) {
  if (id !== design.id) return;
  impossibleChanges.set(name, reason[0].toUpperCase() + reason.slice(1));
  showForm();
}

/** Returns a button for a change of layout. While that is impossible, the button is dimmed and only says why. */
function layoutButton(label, name, attributes, action) {
  const onclick = () => (impossibleChanges.has(name) ? toast(impossibleChanges.get(name)) : action());
  const button = html("button", { ...attributes, onclick }, label);
  updates.push(() => {
    button.setAttribute("aria-disabled", impossibleChanges.has(name));
    button.title = impossibleChanges.get(name) ?? attributes.title ?? "";
  });
  return button;
}

/** Returns the group that chooses the manufacturing process, with the fields of its [print] or [sheet] table. */
function makingGroup() {
  const table = { printed: "print", laser: "sheet" }[design.making];
  return group("How it will be made", [makingChoice(), ...(table ? fields(`${table}.`, schema[table]) : [])]);
}

/**
 * Shows the settings of the stage with index `k`. With null, it shows those of the whole design, beside the results of
 * the last stage.
 */
export function select(k) {
  if (refusedInput())
    return void (toast("First correct this field, or press Esc in it", "bad"), refusedInput().focus());
  showsWholeDesign = k === null;
  onStageChosen(k ?? Math.max(stages().length - 1, 0));
}

/** Returns the bar of buttons that choose, add and remove stages. */
function stageBar() {
  const button = (label, onclick, attributes = {}) => html("button", { onclick, ...attributes }, label);
  const addButton = (label, layout, title) =>
    layoutButton(label, layout, { class: "quiet", title }, () =>
      change({ layout }).then(({ error }) => error || select(stages().length - 1)),
    );
  return html(
    "div",
    { class: "group stages" },
    stages().map((_, k) =>
      button(`Stage ${k + 1}`, () => sendTypedTexts().then(() => select(k)), {
        "aria-pressed": !showsWholeDesign && k === design.stage,
      }),
    ),
    button("Task and load", () => sendTypedTexts().then(() => select(null)), { "aria-pressed": showsWholeDesign }),
    addButton("+ Stage", "compound", "Another pair, whose driver is on the last gear's shaft"),
    addButton("+ Idler", "idler", "Another gear, which the last one drives in its own plane"),
    stages().length > 1 && button("Remove last", () => change({ layout: "remove" }), { class: "quiet" }),
  );
}

/** Returns the groups of fields that belong to the whole design, and not to one stage. */
function wholeDesignGroups() {
  return [
    group("Task", [
      ...(hasDwell() ? [dwellField((update) => updates.push(update))] : []),
      ...kindFields("", "task", "The output must do"),
    ]),
    group("Load and life", [
      ...fields(
        "",
        schema.top.filter(({ key }) => key === "material"),
      ),
      ...fields("load.", loadFields()),
    ]),
    makingGroup(),
    group("Carrier", [carrierSwitch(), ...(design.tables?.carrier ? fields("carrier.", schema.carrier) : [])]),
    group(
      "Design",
      fields(
        "",
        schema.top.filter(({ key }) => key !== "material"),
      ),
    ),
  ];
}

/** Returns the descriptions of the load's fields. Those that suit the task's tool, or a rack, come first. */
function loadFields() {
  const taskKeys = schema.kinds.task[kindOf("task")]?.load_keys ?? [];
  const leadingKeys = stages().at(-1)?.rack ? ["torque", "force"] : taskKeys;
  const leadingFields = leadingKeys.map((key) => ({ ...schema.load.find((field) => field.key === key), common: true }));
  return [...leadingFields, ...schema.load.filter(({ key }) => !leadingKeys.includes(key))];
}

/** Returns the row with the checkbox that adds or removes the [carrier] table. */
function carrierSwitch() {
  const onchange = () => change({ typed: { carrier: checkbox.checked ? "{}" : "" } });
  const checkbox = html("input", { type: "checkbox", id: "key-carrier", onchange });
  checkbox.checked = Boolean(design.tables?.carrier);
  const label = html("label", { for: checkbox.id }, "Gears ride on a carrier");
  const title = "The first gear is held still, and the others go round it";
  return { element: html("div", { class: "field", title }, label, checkbox), common: true };
}

/**
 * Returns the groups of fields for the chosen stage, with false in place of each group that does not apply. A follower
 * is a stage with `driven_by`, which has no driver and so has few keys.
 */
function stageGroups() {
  const [prefix, mate, isFollower] = [`stage${design.stage + 1}.`, mateOf(stage()), "driven_by" in stage()];
  const keys = schema.stage.filter(({ key }) => (isFollower ? schema.follower_keys.includes(key) : true));
  const isCommon = ({ key, common }) =>
    isFollower
      ? key !== "internal"
      : common && key !== "driven_by" && (key !== "turns" || ["gear", "ring"].includes(mate));
  const toothFields = fields(
    prefix,
    keys.map((field) => ({ ...field, common: isCommon(field) })),
  );
  const mates = Object.entries(MATES).filter(([name]) => !isFollower || name !== "planets");
  const buttons = mates.map(([layout, label]) =>
    layoutButton(
      label,
      prefix + layout,
      { "aria-pressed": layout === mate },
      () => layout !== mate && change({ layout }),
    ),
  );
  const rolesWithShafts = [...(isFollower ? [] : ["driver"]), ...(mate === "gear" ? ["mate"] : [])];
  const bodyFields = (key, hasBore) =>
    fields(
      `${prefix}${key}.`,
      schema.body
        .filter((field) => field.key !== "bore" || !rolesWithShafts.includes(key)) // That is among the main things.
        .map((field) => ({ ...field, common: (hasBore ? ["spokes"] : ["rim", "bolts"]).includes(field.key) })),
    );
  return [
    group(
      "The main things",
      essentialFields(rolesWithShafts, (update) => updates.push(update)),
    ),
    makingGroup(),
    !isFollower && group("Shape", kindFields(prefix, "pitch", "Curve")),
    group("It drives", [
      { element: html("div", { class: "choices" }, buttons), common: true },
      ...fields(`${prefix}${mate}.`, schema[mate] ?? []),
    ]),
    group("Teeth and thickness", toothFields),
    !isFollower &&
      group("Tooth form", [
        ...kindFields(prefix, "trace", "Across the face"),
        ...kindFields(prefix, "cutter", "Tooth form", false),
      ]),
    !isFollower && group(mate === "planets" ? "Sun" : "Driver", bodyFields("driver", true)),
    group({ gear: "Mate", rack: "Rack" }[mate] ?? "Ring", bodyFields("mate", mate === "gear")),
    mate === "planets" && group("Planets", bodyFields("planets.body", true)),
  ];
}

/**
 * Returns the rows for a pitch curve, cutter, trace or task: a menu of its kinds, and then the chosen kind's fields.
 * `prefix` is the start of their dotted keys, such as "stage1.".
 */
function kindFields(prefix, role, label, common = true) {
  const kinds = schema.kinds[role];
  const id = `${prefix}${role}.kind`;
  const select = html(
    "select",
    { id, onchange: () => change({ typed: { [id]: select.value } }) },
    Object.entries(kinds).map(([name, kind]) => html("option", { value: name }, kind.label)),
  );
  updates.push(() => (select.value = kindOf(role)));
  const element = html("div", { class: "field wide" }, role !== "pitch" && html("label", { for: id }, label), select);
  select.setAttribute("aria-label", label);
  const keyFields = fields(`${prefix}${role}.`, kinds[kindOf(role)]?.fields ?? []);
  return [{ element, common }, ...keyFields.map((field) => ({ ...field, common: field.common && common }))];
}

/** Returns a titled group of rows, in which those that are not common are folded away under "More". */
function group(title, rows) {
  const [commonRows, otherRows] = [true, false].map((common) =>
    rows.filter((field) => field.common === common).map((field) => field.element),
  );
  const ontoggle = ({ target }) => unfoldedGroups[target.open ? "add" : "delete"](title);
  const more = html(
    "details",
    { open: unfoldedGroups.has(title) ? "" : null, ontoggle },
    html("summary", {}, "More"),
    otherRows,
  );
  return html("div", { class: "group" }, html("h2", {}, title), commonRows, otherRows.length > 0 && more);
}

/** Returns a row for each field description of the schema. `prefix` is the start of their dotted keys. */
function fields(prefix, descriptions) {
  return descriptions.map((field) => {
    const id = prefix + field.key;
    const set = (text) => change({ typed: { [id]: text } });
    const makeControl = { switch: switchFor, choice: choiceFor }[field.control] ?? textFor;
    const element = html(
      "div",
      { class: `field ${isWide(field) ? "wide" : ""}`, title: field.help },
      html("label", { for: `key-${id}` }, field.label),
      makeControl(id, field, set),
    );
    return { element, common: field.common || (field.key === "file" && valueOf(id) !== undefined) };
  });
}

/** Returns the checkbox for a Boolean key. Choosing the default removes the key from the design. */
function switchFor(id, field, set) {
  const checkbox = html("input", {
    type: "checkbox",
    id: `key-${id}`,
    onchange: () => set(checkbox.checked === field.default ? "" : `${checkbox.checked}`),
  });
  updates.push(() => (checkbox.checked = valueOf(id) ?? field.default));
  return checkbox;
}

/** Returns the menu for a key with a fixed set of choices. Choosing the default removes the key from the design. */
function choiceFor(id, field, set) {
  const onchange = () => set(select.value === field.default ? "" : select.value);
  const select = html(
    "select",
    { id: `key-${id}`, onchange },
    field.default === null && html("option", { value: "" }, "not given"),
    field.choices.map((choice) => html("option", { value: choice }, choice.replaceAll("-", " "))),
  );
  updates.push(() => (select.value = valueOf(id) ?? field.default ?? ""));
  return select;
}

/** Returns the text input for a key, and its slider if it has one. */
function textFor(id, field) {
  const [placeholder, value] = [asText(field.default), () => valueOf(id)];
  const text = textField({ id: `key-${id}`, key: id, unit: field.unit, placeholder, value, isLive: true });
  updates.push(text.update);
  return [...text.elements, field.slider && sliderFor(id, field, text.showDesignValue)];
}

/** Returns the slider for a key. All that it does until it is released is one step of the undo history. */
function sliderFor(id, field, onSlide) {
  let gesture = newGesture();
  const send = (isMoving) => {
    onSlide();
    const value = valueOf(id); // if the key has two values, the slider sets the first
    const text = Array.isArray(value) ? asText([slider.valueAsNumber, ...value.slice(1)]) : slider.value;
    change({ typed: { [id]: text }, is_moving: isMoving }, gesture);
    if (!isMoving) gesture = newGesture();
  };
  const [min, max, step] = field.slider;
  const slider = html("input", { type: "range", id: `slide-${id}`, min, max, step, "aria-label": field.label });
  Object.assign(slider, { oninput: () => send(true), onchange: () => send(false) });
  updates.push(() => {
    const value = valueOf(id);
    slider.classList.toggle("unset", value === undefined);
    // A slider that the user is working is not moved by the echo of what it has just sent.
    if (!(document.activeElement === slider && id in (design.edit?.typed ?? {})))
      slider.value = [design.numbers[id] ?? value ?? field.default ?? min].flat()[0];
  });
  return slider;
}
