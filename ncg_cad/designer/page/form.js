// The settings: a field for every key, from the server's description of the design file.

import { change, design, stages } from "./design.js";
import { $, html, withUnit } from "./dom.js";
import { essentialFields, makingChoice } from "./essentials.js";

const MATES = { gear: "Gear", ring: "Ring", rack: "Rack", planets: "Planets" };
const WIDE = ["material", "formula", "file", "points", "name"];
const isWide = ({ key, control, unit }) => WIDE.includes(key) || (control === "text" && unit); // a formula, in that unit
const unfolded = new Set();
const earlier = new Map(); // by stage and kind of mate: the stage as it was when that mate was given up
design.addEventListener("changed", ({ detail }) => {
  if (!detail.isFresh) return;
  earlier.clear();
  [isTop, $("form").scrollTop] = [false, 0];
});
let [schema, layout, updates, isTop] = [null, "", [], false];
let choose = () => {};

export function startForm(given, chosen) {
  [schema, choose] = [given, chosen];
}

const stage = () => stages()[design.stage] ?? {};
function kindOf(role) {
  const given = role === "task" ? design.tables?.task : stage()[role];
  return (typeof given === "string" ? given : given?.kind) ?? schema.default_kinds[role];
}
const mateOf = (own) => (own.planets ? "planets" : own.rack ? "rack" : own.internal ? "ring" : "gear");
const asText = (value) =>
  value == null ? "" : typeof value === "string" ? value : JSON.stringify(value).replaceAll(",", ", ");

function valueOf(key) {
  const [first, ...rest] = key.split(".");
  return rest.reduce((table, name) => table?.[name], /^stage\d+$/.test(first) ? stage() : design.tables?.[first]);
}

/** Fields are built anew only if other ones are needed, so that a slider is not taken from under the pointer. */
export function showForm() {
  const kinds = ["pitch", "cutter", "trace", "task"].map(kindOf);
  const needed = JSON.stringify([
    isTop,
    design.stage,
    stages().length,
    kinds,
    mateOf(stage()),
    "driven_by" in stage(),
    Boolean(design.tables?.carrier),
    design.file.name,
    design.making,
  ]);
  if (needed !== layout) {
    [layout, updates] = [needed, []];
    const held = $("form").contains(document.activeElement) && document.activeElement;
    $("form").replaceChildren(stageBar(), ...(isTop || !stages().length ? wholeDesign() : oneStage()).filter(Boolean));
    const isSame = (own) => (held.id ? own.id === held.id : own.textContent === held.textContent);
    if (held) [...$("form").querySelectorAll(held.tagName)].find(isSame)?.focus();
  }
  updates.forEach((update) => update());
}

/** The field that a message means by a key, such as "pitch.smoothing" in the stage with that index: its label and id. */
export function fieldOf(key, index) {
  const [, number, rest] = key.match(/^(?:stage(\d+)\.)?(.*)$/);
  const [k, table, name] = [number ? number - 1 : index, ...rest.match(/^(?:(.*)\.)?(.*)$/).slice(1)];
  const ofKinds = (role) => Object.values(schema.kinds[role]).flatMap((kind) => kind.fields);
  const tables = {
    ...{ "": schema.stage, pitch: ofKinds("pitch"), cutter: ofKinds("cutter"), trace: ofKinds("trace") },
    ...{
      driver: schema.body,
      mate: schema.body,
      "planets.body": schema.body,
      rack: schema.rack,
      planets: schema.planets,
    },
  };
  const whole = {
    "": schema.top,
    task: ofKinds("task"),
    carrier: schema.carrier,
    load: schema.load,
    print: schema.print,
    sheet: schema.sheet,
  };
  for (const [place, known] of [
    [`stage${k + 1}.`, tables],
    ["", whole],
  ])
    for (const own of table ? [table] : Object.keys(known)) {
      const field = known[own]?.find((each) => each.key === name);
      const whose = { driver: "Driver: ", mate: "Mate: " }[table] ?? "";
      if (field)
        return {
          label: whose + field.label,
          unit: field.unit,
          id: `${place}${own && `${own}.`}${name}`,
          stage: place ? k : null,
        };
    }
  return null;
}

export function reveal({ id, stage: k }) {
  $("show-form").click();
  select(k);
  const input = $(`key-${id}`) ?? $(id);
  input?.closest("details")?.setAttribute("open", "");
  input?.focus();
}

function switchMate(from, to) {
  earlier.set(`${design.stage} ${from}`, stage());
  const before = earlier.get(`${design.stage} ${to}`);
  change(before ? { recipe: "back", arguments: { before } } : { recipe: to });
}

function making() {
  const table = { printed: "print", laser: "sheet" }[design.making];
  return group("How it will be made", [makingChoice(), ...(table ? fields(`${table}.`, schema[table]) : [])]);
}

/** A stage's settings, or with null those of the whole design, beside the figures of its output. */
export function select(k) {
  isTop = k === null;
  choose(k ?? Math.max(stages().length - 1, 0));
}

function stageBar() {
  const button = (label, onclick, more = {}) => html("button", { onclick, ...more }, label);
  const add = (recipe) => () => change({ recipe }).then(() => select(stages().length - 1));
  return html(
    "div",
    { class: "group stages" },
    stages().map((_, k) => button(`Stage ${k + 1}`, () => select(k), { "aria-pressed": !isTop && k === design.stage })),
    button("Task and load", () => select(null), { "aria-pressed": isTop }),
    button("+ Stage", add("compound"), {
      class: "quiet",
      title: "Another pair, whose driver is on the last gear's shaft",
    }),
    button("+ Idler", add("idler"), {
      class: "quiet",
      title: "Another gear, which the last one drives in its own plane",
    }),
    stages().length > 1 && button("Remove last", () => change({ recipe: "remove" }), { class: "quiet" }),
  );
}

function wholeDesign() {
  return [
    group("Task", ofKind("", "task", "The output must do")),
    group("Load and life", [
      ...fields(
        "",
        schema.top.filter(({ key }) => key === "material"),
      ),
      ...fields("load.", loadFields()),
    ]),
    making(),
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

/** The keys that give a load at the task's tool, or on a rack, come first. */
function loadFields() {
  const ofTask = schema.kinds.task[kindOf("task")]?.load_keys ?? [];
  const first = stages().at(-1)?.rack ? ["torque", "force"] : ofTask;
  const ofLoad = first.map((key) => ({ ...schema.load.find((field) => field.key === key), common: true }));
  return [...ofLoad, ...schema.load.filter(({ key }) => !first.includes(key))];
}

function carrierSwitch() {
  const onchange = () => change({ typed: { carrier: box.checked ? "{}" : "" } });
  const box = html("input", { type: "checkbox", id: "key-carrier", onchange });
  box.checked = Boolean(design.tables?.carrier);
  const label = html("label", { for: box.id }, "Gears ride on a carrier");
  return { element: html("div", { class: "field", title: "The first gear is held" }, label, box), common: true };
}

function oneStage() {
  const [place, mate, follows] = [`stage${design.stage + 1}.`, mateOf(stage()), "driven_by" in stage()];
  const keys = schema.stage.filter(({ key }) => (follows ? schema.follower_keys.includes(key) : true));
  const isFirst = ({ key, common }) =>
    follows
      ? key !== "internal"
      : common && key !== "driven_by" && (key !== "turns" || ["gear", "ring"].includes(mate));
  const own = fields(
    place,
    keys.map((field) => ({ ...field, common: isFirst(field) })),
  );
  const mates = Object.entries(MATES).filter(([name]) => !follows || name !== "planets");
  const buttons = mates.map(([recipe, label]) =>
    html(
      "button",
      { "aria-pressed": recipe === mate, onclick: () => recipe !== mate && switchMate(mate, recipe) },
      label,
    ),
  );
  const body = (key, hasBore) =>
    fields(
      `${place}${key}.`,
      schema.body.map((field) => ({ ...field, common: (hasBore ? ["spokes"] : ["rim", "bolts"]).includes(field.key) })),
    );
  return [
    group(
      "The main things",
      essentialFields((update) => updates.push(update)),
    ),
    making(),
    !follows && group("Shape", ofKind(place, "pitch", "Curve")),
    group("It drives", [
      { element: html("div", { class: "choices" }, buttons), common: true },
      ...fields(`${place}${mate}.`, schema[mate] ?? []),
    ]),
    group("Teeth and thickness", own),
    !follows &&
      group("Tooth form", [
        ...ofKind(place, "trace", "Across the face"),
        ...ofKind(place, "cutter", "Tooth form", false),
      ]),
    !follows && group(mate === "planets" ? "Sun" : "Driver", body("driver", true)),
    group({ gear: "Mate", rack: "Rack" }[mate] ?? "Ring", body("mate", mate === "gear")),
    mate === "planets" && group("Planets", body("planets.body", true)),
  ];
}

function ofKind(place, role, label, common = true) {
  const kinds = schema.kinds[role];
  const id = `${place}${role}.kind`;
  const select = html(
    "select",
    { id, onchange: () => change({ typed: { [id]: select.value } }) },
    Object.entries(kinds).map(([name, kind]) => html("option", { value: name }, kind.label)),
  );
  select.value = kindOf(role);
  const element = html("div", { class: "field wide" }, role !== "pitch" && html("label", { for: id }, label), select);
  select.setAttribute("aria-label", label);
  const own = fields(`${place}${role}.`, kinds[kindOf(role)]?.fields ?? []);
  return [{ element, common }, ...own.map((field) => ({ ...field, common: field.common && common }))];
}

function group(title, own) {
  const [first, rest] = [true, false].map((common) =>
    own.filter((field) => field.common === common).map((field) => field.element),
  );
  const ontoggle = ({ target }) => unfolded[target.open ? "add" : "delete"](title);
  const more = html("details", { open: unfolded.has(title) ? "" : null, ontoggle }, html("summary", {}, "More"), rest);
  return html("div", { class: "group" }, html("h2", {}, title), first, rest.length > 0 && more);
}

function fields(place, described) {
  return described.map((field) => {
    const id = place + field.key;
    const set = (text, gesture) => change({ typed: { [id]: text } }, gesture);
    const controls = { switch: switchFor, choice: choiceFor }[field.control] ?? textFor;
    const element = html(
      "div",
      { class: `field ${isWide(field) ? "wide" : ""}`, title: field.help },
      html("label", { for: `key-${id}` }, field.label),
      controls(id, field, set),
    );
    return { element, common: field.common || (field.key === "file" && valueOf(id) !== undefined) };
  });
}

function switchFor(id, field, set) {
  const box = html("input", {
    type: "checkbox",
    id: `key-${id}`,
    onchange: () => set(box.checked === field.default ? "" : `${box.checked}`),
  });
  updates.push(() => (box.checked = valueOf(id) ?? field.default));
  return box;
}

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

function textFor(id, field, set) {
  let [gesture, timer] = [Symbol(id), 0];
  const ended = () => (gesture = Symbol(id));
  const send = () => (clearTimeout(timer), (timer = 0), set(text.value, gesture));
  const text = html("input", {
    type: "text",
    id: `key-${id}`,
    placeholder: asText(field.default),
    spellcheck: "false",
    autocomplete: "off",
    oninput: () => (clearTimeout(timer), (timer = setTimeout(send, 350))),
    onchange: () => (timer && send(), ended()),
  });
  const [min, max, step] = field.slider ?? [];
  const slid = () => {
    text.value = slider.value;
    const value = valueOf(id); // of two values, the slider has the first
    set(Array.isArray(value) ? asText([slider.valueAsNumber, ...value.slice(1)]) : slider.value, gesture);
  };
  const slider =
    field.slider &&
    html("input", {
      type: "range",
      id: `slide-${id}`,
      min,
      max,
      step,
      "aria-label": field.label,
      oninput: slid,
      onchange: ended,
    });
  updates.push(() => {
    const [value, isTyped] = [valueOf(id), design.edit?.typed && id in design.edit.typed];
    if (!(document.activeElement === text && (isTyped || timer))) text.value = asText(value);
    if (!slider) return;
    slider.classList.toggle("unset", value === undefined);
    if (!(document.activeElement === slider && isTyped)) slider.value = [value ?? field.default ?? min].flat()[0];
  });
  return [withUnit(text, field.unit), slider];
}
