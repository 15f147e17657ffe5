// Files that are dropped on the page or chosen in the gallery, and the questions about what they are.

import { change, design, recheck } from "./design.js";
import { $, ask, svg } from "./dom.js";
import { openDesign, showFileError } from "./files.js";
import { on, request, upload } from "./link.js";

// Each answer's value is the `meaning` that `use_file` in dropped_files.py takes.
const AS_SHAPE = { label: "Make gears of this shape", more: "Teeth are put round it", value: "outline" };
const AS_GEAR = { label: "Make this gear's mate", more: "Its teeth are measured and copied", value: "existing" };
const AS_PATH = {
  label: "Follow it with the arm",
  more: "It is the path of the arm's tip, at its own size",
  value: "path",
};
const AS_POSITION = { label: "The tool's position", more: "Against the crank's angle", value: "position" };
const AS_LOAD = { label: "The load", more: "A force or a torque, against an angle or a position", value: "load" };
const AS_CURVES = [
  { label: "The driver's radius", more: "Against its angle", value: "polar" },
  { label: "An outline", more: "As x and y", value: "outline" },
];
const DEFAULT_SIZE = 100; // mm, proposed for a shape that has no size of its own
const MIN_OWN_SIZE = { gear: 3, shape: 30 }; // mm; a smaller drawing is an icon, or is in another unit
const preview = { id: null, resolve: () => {} }; // the id of the awaited preview, and the function that takes it
let shapeSuffixes = [];

/** Returns the kind of the task of the design that a file is dropped on. A file in the gallery starts a new design. */
const taskKind = () => ($("gallery").open ? undefined : design.tables?.task?.kind);

/** Uploads files. Opens the first design among them, or else asks what the first file is, and uses it. */
async function take(files) {
  $("gallery-problem").textContent = "";
  try {
    const [designs, dataFiles] = [true, false].map((isDesign) =>
      files.filter((file) => /\.toml$/i.test(file.name) === isDesign),
    );
    const renamed = {};
    for (const file of dataFiles) renamed[file.name] = (await upload(file)).name;
    if (designs.length) await openDesign({ name: designs[0].name, text: (await upload(designs[0])).text, renamed });
    else if (dataFiles.length) await useFile(renamed[dataFiles[0].name]);
  } catch (error) {
    showFileError(error.message);
  }
}

/** Asks what an uploaded drawing or table means, and gives it to the design, or starts a new design with it. */
async function useFile(file) {
  // If the design was refused only because it names this file and could not find it, it is just checked again.
  if (!$("gallery").open && design.text?.includes(`"${file}"`) && $("verdict").textContent.includes("does not exist"))
    return recheck();
  const isShape = shapeSuffixes.some((suffix) => file.toLowerCase().endsWith(suffix));
  const use = await (isShape ? askAboutShape(file) : askAboutTable(file));
  if (!use) return;
  if ($("gallery").open || !design.id) await openDesign({ name: file.replace(/\.\w+$/, ".toml") }, { file: use });
  else await change({ file: use });
}

/** Asks what a table gives. Resolves to the arguments of `use_file`, or to null if the user cancels. */
async function askAboutTable(file) {
  const task = taskKind();
  const [whose, more] = task
    ? ["output", "Against the input's angle, or time. It becomes the task"]
    : ["mate", "Against the driver's angle, or time"];
  const options = [
    ...({ linkage: [AS_POSITION], path: [AS_PATH] }[task] ?? []),
    { label: `The ${whose}'s speed`, more, value: "speed" },
    { label: "The ratio", more: `The ${task ? "input" : "driver"}'s speed over the ${whose}'s`, value: "ratio" },
    { label: `The ${whose}'s angle`, more, value: "motion" },
    ...(task ? [] : AS_CURVES),
    ...($("gallery").open ? [] : [AS_LOAD]),
  ];
  const meaning = await ask(file, "What does this table give?", options);
  return meaning && { file, meaning };
}

/**
 * Shows the shape that the server reads from a drawing, and asks for its size and its use. Resolves to the arguments of
 * `use_file`, or to null if the user cancels.
 */
async function askAboutShape(file) {
  preview.resolve(null); // cancels an earlier preview that is still awaited
  const reading = await new Promise((resolve) =>
    request("peek", { file }).then(({ id }) => Object.assign(preview, { id, resolve })),
  );
  if (!reading) return null;
  if (reading.reason) throw new Error(reading.reason.replace(/file: .*[\\/]/, ""));
  const sizeAsRead = `${+reading.size.toPrecision(5)}`;
  // A solid or a drawing that names no unit is most likely in mm, but a picture's pixels have no size.
  const hasOwnSize = reading.teeth
    ? reading.is_sure || (!reading.is_picture && reading.size > MIN_OWN_SIZE.gear)
    : reading.is_sure && reading.size > MIN_OWN_SIZE.shape;
  const options = [...(taskKind() === "path" ? [AS_PATH] : []), ...(reading.teeth ? [AS_GEAR] : []), AS_SHAPE];
  const description = `${file}: ${reading.found}${reading.teeth ? `, with ${reading.teeth} teeth` : ""}.`;
  const field = {
    label: "Its longer side",
    unit: "mm",
    text: hasOwnSize ? sizeAsRead : `${DEFAULT_SIZE}`,
    readAs: "size",
  };
  const answer = await ask("How wide?", [shapePicture(reading.loops), description], options, field);
  if (!answer) return null;
  const [meaning, size] = answer;
  return { file, meaning, size: meaning === "existing" && size === sizeAsRead && reading.is_sure ? "" : size };
}

function shapePicture(loops) {
  const [xs, ys] = [0, 1].map((axis) => loops[0].filter((_, k) => k % 2 === axis));
  const box = [Math.min(...xs), -Math.max(...ys), Math.max(...xs) - Math.min(...xs), Math.max(...ys) - Math.min(...ys)];
  return svg(
    "svg",
    { class: "dropped", viewBox: box.join(" "), role: "img", "aria-label": "The shape that was read" },
    svg("path", { d: loops.map((points) => `M${points.join(" ")}Z`).join(""), transform: "scale(1 -1)" }),
  );
}

/** Connects the file chooser and the dropping of files. */
export function startDrops(session) {
  shapeSuffixes = session.shape_suffixes;
  for (const name of ["peeked", "failed"]) on(name, (message) => message.id === preview.id && preview.resolve(message));
  $("chooser").onchange = ({ target }) => (take([...target.files]), (target.value = ""));
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    if (event.dataTransfer.files.length) (event.preventDefault(), take([...event.dataTransfer.files]));
  });
}
