// The WebSocket to the server. Each request gets one answer at once. The results of slow work follow later, as messages
// with the request's id.

const events = new EventTarget();
const resolvers = new Map(); // for each unanswered request, by id, the function that resolves its promise
const answers = new Map(); // those promises
// The ids start above those of any earlier page, so that the messages of work that it left running can be ignored.
const firstId = Date.now();
let lastId = firstId;

const socket = new WebSocket(new URL("socket", document.baseURI).href.replace("http", "ws"));
const opened = new Promise((resolve) => socket.addEventListener("open", resolve));
const announce = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));

const LOST = { error: "The designer has stopped" };
socket.addEventListener("close", () => {
  resolvers.forEach((resolve) => resolve(LOST));
  announce("closed");
});
socket.addEventListener("message", ({ data }) => {
  const message = JSON.parse(data);
  if (message.is === "answer") {
    sessionStorage.draft = message.draft; // The name of this page's draft, by which a reload finds it again.
    resolvers.get(message.id)?.(message);
    resolvers.delete(message.id);
  } else if (message.id > firstId) {
    // A worker can be quicker than the answer to the request that started it, which the page must see first.
    (answers.get(message.id) ?? Promise.resolve()).then(() => setTimeout(announce, 0, message.is, message));
  }
});

/**
 * Calls `action` with each message of one type, such as "sketch". The type "closed" means that the socket has closed.
 */
export const on = (name, action) => events.addEventListener(name, ({ detail }) => action(detail));

/** Sends a request, and resolves to its answer. It never rejects; a failure gives an answer with an `error`. */
export async function request(action, details = {}) {
  await opened;
  if (socket.readyState !== WebSocket.OPEN) return LOST;
  const id = ++lastId;
  socket.send(JSON.stringify({ do: action, id, ...details }));
  answers.set(id, new Promise((resolve) => resolvers.set(id, resolve)));
  return answers.get(id).finally(() => answers.delete(id));
}

/** Sends a file to the server. Resolves to a design's {text}, or to the {name} under which any other file is stored. */
export async function upload(file) {
  const query = new URLSearchParams({ name: file.name, draft: sessionStorage.draft });
  const answer = await fetch(`drop?${query}`, { method: "POST", body: file })
    .then((response) => response.json())
    .catch(() => ({ error: `${file.name} could not be sent; it may be too large` }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}
