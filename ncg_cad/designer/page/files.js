// The opening and the saving of designs, and the watch on their files.

import { design, isBusy, reportError, send } from "./design.js";
import { $, ask, toast, withoutFolders } from "./dom.js";
import { acceptsTypedTexts, sendTypedTexts } from "./fields.js";

const WATCH_INTERVAL = 1000; // ms between two looks at the disk
const UNSAVED_CHOICES = [
  { label: "Save them first", more: "And then open the other design", value: "save" },
  { label: "Discard them", more: "Undo can still bring them back", value: "discard" },
];
const SAVE_COPY = { label: "Save under another name", more: "Both versions are kept", value: "rename" };
const OVERWRITE = { label: "Overwrite it", more: "The version on disk is lost", value: "overwrite" };
const TAKE_DISK = { label: "Take the disk's version", more: "Undo can bring yours back", value: "revert" };
let folder = "";

/**
 * Opens a design, after asking what to do with any unsaved edits, and closes the gallery. `source` and `edit` are as
 * `Editor.open` in editor.py takes them. Resolves to whether the design was opened.
 */
export async function openDesign(source, edit) {
  await sendTypedTexts();
  let answer = await send("open", { source, edit });
  if (answer.unsaved) {
    const choice = await ask("Unsaved edits", `${answer.error}.`, UNSAVED_CHOICES);
    if (!choice || (choice === "save" && !(await save()))) return false;
    answer = await send("open", { source, edit, discards: true });
  }
  if (answer.error) showFileError(answer.error);
  else $("gallery").close();
  return !answer.error;
}

/** Says why a file or a design could not be used. An open gallery stays open, so that another can be chosen. */
export function showFileError(message) {
  if (!$("gallery").open) return toast(message, "bad");
  $("gallery-problem").textContent = withoutFolders(message);
  $("gallery").scrollTop = 0;
}

/** Saves the design, and resolves to whether that was done. Asks for a name if it has none, and about any conflict. */
export async function save() {
  if (!(await acceptsTypedTexts()))
    return (
      toast("Nothing was saved, because a field could not be read. Correct it, or press Esc in it", "bad"),
      false
    );
  let [name, overwrites] = [design.name ?? "gears.toml", null];
  let prompt = design.is_named ? null : `The design will be saved in ${folder}`; // null if there is no need to ask
  for (;;) {
    if (prompt !== null) name = (await ask("Save as", prompt, [{ label: "Save" }], { label: "Name", text: name }))?.[1];
    if (!name) return false;
    const answer = await send("save", { name, overwrites });
    if (!answer.error) return (toast(`Saved ${design.name}`), true);
    [prompt, overwrites] = [answer.error, null];
    if (!answer.conflict) continue;
    const isOwnFile = design.is_named && name === design.name;
    const choice = await ask("Which version?", `${answer.error}.`, [
      SAVE_COPY,
      OVERWRITE,
      ...(isOwnFile ? [TAKE_DISK] : []),
    ]);
    if (choice === "revert") return !reportError(await send("revert")).error;
    if (choice === "overwrite") [prompt, overwrites] = [null, answer.conflict];
    else name = choice && name.replace(/(\.toml)?$/i, "-copy.toml");
    if (!choice) return false;
  }
}

/** Asks the server whether another program has changed the design's file, or a table or a drawing that it uses. */
async function watchDisk() {
  if (design.id && !isBusy()) await send("watch");
  setTimeout(watchDisk, WATCH_INTERVAL);
}

/** Connects the Save button, and starts to watch the disk. */
export function startFiles(session) {
  folder = session.folder;
  $("save").onclick = save;
  watchDisk();
}
