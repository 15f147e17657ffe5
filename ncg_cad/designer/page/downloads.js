// Downloads. The server writes them in turn, and each has its own notice of progress.

import { design, send } from "./design.js";
import { $, ask, html, toast } from "./dom.js";
import { acceptsTypedTexts } from "./fields.js";
import { on } from "./link.js";
import { graveFault } from "./verdict.js";

// The format and the label of the main download button, for each manufacturing process.
const MAIN_DOWNLOADS = {
  printed: ["3mf", "Download 3MF"],
  laser: ["sheet", "Download sheet"],
  machined: ["step", "Download STEP"],
};
const notices = new Map(); // the progress notice of each download that is not finished, by its request's id

/** Asks the server to export the design in a format. If the gears will not work, asks the user first. */
async function startDownload(kind) {
  if ($("formats").matches(":popover-open")) $("formats").hidePopover();
  if (!(await acceptsTypedTexts()))
    return toast("Nothing was downloaded, because a field could not be read. Correct it, or press Esc in it", "bad");
  const notice = html("div", {}, html("span", {}, "Getting ready"), html("progress"));
  $("toasts").append(notice);
  const fault = kind !== "report" && (await graveFault());
  const isWanted = !fault || (await ask(fault.title, fault.reason, [{ label: "Download them anyway", value: true }]));
  const answer = isWanted ? await send("download", { kind }) : {};
  if (answer.error) toast(answer.error, "bad");
  if (answer.error || !isWanted) notice.remove();
  else notices.set(answer.id, notice);
}

/** Replaces a download's progress notice by a closing message. */
function finishDownload(id, text, tone) {
  notices.get(id).remove();
  notices.delete(id);
  toast(text, tone);
}

function saveFile({ id, name, data, notes }) {
  const [text, bytes] = [atob(data), new Uint8Array(data.length)];
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const href = URL.createObjectURL(new Blob([bytes.subarray(0, text.length)]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  finishDownload(id, [`Downloaded ${name}`, ...notes].join("; "));
}

/** Connects the download buttons and the server's messages about downloads. */
export function startDownloads() {
  const forDownload = (action) => (message) => notices.has(message.id) && action(message);
  const showProgress = ({ id, doing, share }) => {
    notices.get(id).firstChild.textContent = doing;
    notices.get(id).lastChild.value = 0.1 + 0.9 * share;
  };
  // If the worker's process has died, the downloads that were ahead in its queue have failed too.
  const showFailure = ({ id, reason }) =>
    [...notices.keys()].filter((other) => other <= id).forEach((other) => finishDownload(other, reason, "bad"));
  on("progress", forDownload(showProgress));
  on("failed", forDownload(showFailure));
  on("file", forDownload(saveFile));
  for (const button of $("formats").children) button.onclick = () => startDownload(button.dataset.kind);
  $("make").onclick = () => startDownload(MAIN_DOWNLOADS[design.making][0]);
  design.addEventListener("changed", () => ($("make").textContent = MAIN_DOWNLOADS[design.making][1]));
  addEventListener("beforeunload", (event) => notices.size && event.preventDefault());
}
