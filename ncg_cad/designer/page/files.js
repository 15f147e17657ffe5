// The opening, dropping, saving and downloading of files.

import { change, design, open, recheck, settled } from "./design.js";
import { $, ask, html, svg, toast } from "./dom.js";
import { on, request, upload } from "./link.js";

// The answers to the question of how a dropped drawing is to be used.
const AS_SHAPE = { label: "Make gears of this shape", more: "Teeth are put round it", value: "outline" };
const AS_GEAR = { label: "Make this gear's mate", more: "Its teeth are measured and copied", value: "existing" };
const AS_PATH = {
  label: "Follow it with the arm",
  more: "It is the path of the arm's tip, at its own size",
  value: "path",
};
// The format and the label of the main download button, for each manufacturing process.
const DOWNLOADS = {
  printed: ["3mf", "Download 3MF"],
  laser: ["sheet", "Download sheet"],
  machined: ["step", "Download STEP"],
};
const DEFAULT_SIZE = 100; // mm, proposed for a shape whose size is unsure or very small
// The answers to the question of what a dropped table gives. Each value has arguments for the "file" recipe.
const TABLE_MEANINGS = [
  {
    label: "The mate's speed",
    more: "Against the driver's angle, or time",
    value: { kind: "speed", keeps_size: false },
  },
  {
    label: "The ratio",
    more: "The driver's speed over the mate's",
    value: { kind: "ratio", keeps_size: false },
  },
  {
    label: "The mate's angle",
    more: "Against the driver's angle, or time",
    value: { kind: "motion", keeps_size: false },
  },
  { label: "The driver's radius", more: "Against its angle", value: { kind: "polar", keeps_size: true } },
  { label: "An outline", more: "As x and y", value: { kind: "outline", keeps_size: true } },
];
const download = { id: null, note: null }; // the id of the running download, and its progress notice
const preview = { id: null, resolve: () => {} }; // the id of the awaited preview, and the function that takes it
let session = null; // the server's answer to "begin"

export const isUnsaved = () => design.text !== design.file.text;

/**
 * Closes the gallery and opens a design. One that is not yet on disk takes the file name that `ncg design` was given,
 * if no file has that name yet. `isNamed` records whether it can be saved without asking for a name.
 */
export function begin({ name, text, stamp = null }) {
  const commandName = stamp === null && session.file?.stamp === null ? session.file.name : null;
  $("gallery").close();
  return open({ name: commandName ?? name, text, stamp, isNamed: Boolean(commandName ?? stamp) });
}

/**
 * Has the server read a design, and opens it. `source` is {own: a file's name}, {ready: a ready design's name}, or the
 * {name, text, renamed} of a dropped design.
 */
export async function openFrom(source) {
  const answer = await request("open", source);
  return answer.error || answer.text === null
    ? toast(answer.error ?? `${answer.name} no longer exists`, "bad")
    : begin(answer);
}

/**
 * Uploads files that were dropped or chosen. Opens the first design among them, or else uses the first file as a curve.
 */
export async function take(files) {
  try {
    const [designs, dataFiles] = [true, false].map((isDesign) =>
      files.filter((file) => /\.toml$/i.test(file.name) === isDesign),
    );
    const renamed = {};
    for (const file of dataFiles) renamed[file.name] = (await upload(file)).name;
    if (designs.length)
      return await openFrom({ name: designs[0].name, text: (await upload(designs[0])).text, renamed });
    if (dataFiles.length) await useAsCurve(renamed[dataFiles[0].name]);
  } catch (error) {
    $("gallery").close();
    toast(error.message, "bad");
  }
}

/** Asks what an uploaded drawing or table means, and makes it the chosen stage's pitch curve or the arm's path. */
async function useAsCurve(file) {
  // If the design was refused only because it names this file and could not find it, it is just checked again.
  if (!$("gallery").open && design.text.includes(`"${file}"`) && $("verdict").textContent.includes("does not exist"))
    return recheck();
  const meaning = session.shape_suffixes.some((suffix) => file.toLowerCase().endsWith(suffix))
    ? await askAboutShape(file)
    : await ask(file, "What does this table give?", TABLE_MEANINGS);
  if (!meaning) return;
  if (meaning.kind === "path") return change({ recipe: "path", arguments: { file } });
  if ($("gallery").open || !design.id) await begin({ name: file.replace(/\.\w+$/, ".toml"), text: session.blank });
  await change({ recipe: "file", arguments: { file, ...meaning } });
}

/**
 * Shows the shape that the server reads from a drawing, and asks for its size and its use. Resolves to the arguments
 * {kind, keeps_size, size} of the "file" recipe, or to a falsy value if the user cancels.
 */
async function askAboutShape(file) {
  preview.resolve(null); // cancels an earlier preview that is still awaited
  const reading = await new Promise((resolve) =>
    request("peek", { file }).then(({ id }) => Object.assign(preview, { id, resolve })),
  );
  if (!reading) return null;
  if (reading.reason) throw new Error(reading.reason.replace(/file: .*[\\/]/, ""));
  const [xs, ys] = [0, 1].map((axis) => reading.loops[0].filter((_, k) => k % 2 === axis));
  const box = [Math.min(...xs), -Math.max(...ys), Math.max(...xs) - Math.min(...xs), Math.max(...ys) - Math.min(...ys)];
  const shape = svg("path", {
    d: reading.loops.map((points) => `M${points.join(" ")}Z`).join(""),
    transform: "scale(1 -1)",
  });
  const picture = svg(
    "svg",
    { class: "dropped", viewBox: box.join(" "), role: "img", "aria-label": "The shape that was read" },
    shape,
  );
  const sizeAsRead = `${+reading.size.toPrecision(5)}`;
  const proposedSize = reading.is_sure && (reading.teeth || reading.size > 30) ? sizeAsRead : `${DEFAULT_SIZE}`;
  const isForArm = !$("gallery").open && design.tables?.task?.kind === "path";
  const options = [...(isForArm ? [AS_PATH] : []), ...(reading.teeth ? [AS_GEAR] : []), AS_SHAPE];
  const description = `${file}: ${reading.found}${reading.teeth ? `, with ${reading.teeth} teeth` : ""}.`;
  const [kind, size] =
    (await ask("How wide?", [picture, description], options, {
      label: "Its longer side",
      unit: "mm",
      text: proposedSize,
    })) ?? [];
  return (
    kind && { kind, keeps_size: true, size: kind === "existing" && size === sizeAsRead && reading.is_sure ? "" : size }
  );
}

/**
 * Checks every two seconds whether another program has changed the design's file. If so, opens the file again, unless
 * that would discard unsaved edits.
 */
async function watchDisk() {
  const { name, stamp, isNamed } = design.file;
  const onDisk = isNamed && stamp && (await request("open", { own: name }));
  if (
    onDisk &&
    !onDisk.error &&
    onDisk.stamp !== stamp &&
    design.file.stamp === stamp &&
    onDisk.stamp !== design.file.noticed
  ) {
    design.file.noticed = onDisk.stamp; // so that each change is announced only once
    const keepsPageText = isUnsaved() || onDisk.text === null;
    toast(
      `${name} has changed on disk${
        keepsPageText ? ". Your edits are kept, and can be saved under another name" : ", and was opened again"
      }`,
    );
    if (!keepsPageText) open({ ...onDisk, isNamed });
  }
  setTimeout(watchDisk, 2000);
}

/** Saves the design. Asks for a name if it has none, and asks again for as long as the server refuses to save it. */
export async function save() {
  await settled();
  let { name, stamp, isNamed } = design.file;
  let prompt = isNamed ? null : `The design will be saved in ${session.folder}`; // null if there is no need to ask
  for (;;) {
    if (prompt !== null) {
      name = (await ask("Save as", prompt, [{ label: "Save" }], { label: "Name", text: name ?? "gears.toml" }))?.[1];
      if (!name) return;
      stamp = name === design.file.name ? design.file.stamp : null;
    }
    const answer = await request("save", { name, stamp, text: design.text });
    if (!answer.error) {
      Object.assign(design.file, { name: answer.name, stamp: answer.stamp, text: answer.text, isNamed: true });
      if (session.file?.name === answer.name) session.file = null;
      if (!session.own.includes(answer.name)) session.own.push(answer.name);
      toast(`Saved ${answer.name}`);
      return recheck();
    }
    prompt = answer.conflict ? `${answer.error}. Save yours under another name.` : answer.error;
    if (answer.conflict) name = name.replace(/(\.toml)?$/i, "-copy.toml");
  }
}

/** Asks the server to export the design in a format, and shows a progress notice until the "file" message arrives. */
async function startDownload(kind) {
  if ($("formats").matches(":popover-open")) $("formats").hidePopover();
  await settled();
  download.note?.remove();
  download.note = html("div", {}, html("span", {}, "Getting ready"), html("progress"));
  $("toasts").append(download.note);
  const answer = await request("download", { kind, text: design.text, name: design.file.name });
  download.id = answer.id;
  if (answer.error) finishDownload(answer.error, "bad");
}

/** Replaces the download's progress notice by a closing message. */
function finishDownload(text, tone) {
  download.note.remove();
  toast(text, tone);
}

export const isDownload = (id) => id === download.id;

/** Connects the download messages, the file buttons and the dropping of files, and starts to watch the disk. */
export function startFiles(initialState) {
  session = initialState;
  const forDownload = (action) => (message) => isDownload(message.id) && action(message);
  on(
    "failed",
    forDownload(({ reason }) => finishDownload(reason, "bad")),
  );
  on(
    "progress",
    forDownload(({ doing, share }) => {
      download.note.firstChild.textContent = doing;
      download.note.lastChild.value = 0.1 + 0.9 * share;
    }),
  );
  on(
    "file",
    forDownload(({ name, data, notes }) => {
      const [text, bytes] = [atob(data), new Uint8Array(data.length)];
      for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
      const href = URL.createObjectURL(new Blob([bytes.subarray(0, text.length)]));
      html("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      finishDownload([`Downloaded ${name}`, ...notes].join("; "));
    }),
  );
  for (const button of $("formats").children) button.onclick = () => startDownload(button.dataset.kind);
  $("make").onclick = () => startDownload(DOWNLOADS[design.making][0]);
  design.addEventListener("changed", () => ($("make").textContent = DOWNLOADS[design.making][1]));
  for (const name of ["peeked", "failed"]) on(name, (message) => message.id === preview.id && preview.resolve(message));
  watchDisk();
  $("save").onclick = save;
  $("chooser").onchange = ({ target }) => take([...target.files]).then(() => (target.value = ""));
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
