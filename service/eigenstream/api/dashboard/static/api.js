// Calls the server. Addresses are relative, so the page also works under a proxy's path prefix.

const KEY_ITEM = "eigenstream.key";

/** A refusal by the server, or with status 0, no reply at all. */
export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

// Where the browser blocks storage, the key lasts until the page is reloaded.
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

let key = withStorage((storage) => storage.getItem(KEY_ITEM)) ?? "";

export const hasKey = () => key !== "";

export function setKey(value) {
  key = value;
  withStorage((storage) => (key ? storage.setItem(KEY_ITEM, key) : storage.removeItem(KEY_ITEM)));
}

export const graphPath = (graph, route = "") =>
  `graphs/${encodeURIComponent(graph)}${route && `/${route}`}`;

async function send(path, query, options, read) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== "");
  const url = given.length ? `${path}?${new URLSearchParams(given)}` : path;
  // A header holds bytes, and the server compares the key as UTF-8.
  const bearer = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  // The first tells the server to track an operator for this page only while it is open.
  const headers = { "Eigenstream-Dashboard": "1", ...(key && { Authorization: bearer }) };
  let reply;
  try {
    reply = await fetch(url, { ...options, headers: { ...options.headers, ...headers }, cache: "no-store" });
    if (reply.ok) return await read(reply);
  } catch {
    throw new Problem(0, "The server does not answer.");
  }
  const problem = await reply.json().catch(() => null);
  throw new Problem(reply.status, problem?.detail ?? `The server answered ${reply.status}.`);
}

let patience = new AbortController();

/** Fails the reads that are under way, since a connection that has died may never say so. */
export function giveUpReads() {
  patience.abort();
  patience = new AbortController();
}

const json = (reply) => reply.json();
const until = (signal) => AbortSignal.any([patience.signal, signal ?? patience.signal]);

export const get = (path, query = {}, signal) => send(path, query, { signal: until(signal) }, json);

/** A read whose parameters may be too long for an address. */
export function ask(path, parameters, signal) {
  const body = new Blob([JSON.stringify(parameters)], { type: "application/json" });
  return send(path, {}, { method: "POST", body, signal: until(signal) }, json);
}

export const post = (path, query, body) => send(path, query, { method: "POST", body }, json);

export const put = (path, body) => send(path, {}, { method: "PUT", body }, json);

export const remove = (path, headers) => send(path, {}, { method: "DELETE", headers }, () => null);

/** Saves a reply as a file, with `tag` in its name. A plain link could not carry the API key. */
export function download(path, query, tag) {
  return send(path, query, {}, async (reply) => {
    const name = /filename="(.+)"/.exec(reply.headers.get("Content-Disposition"))?.[1] ?? "";
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await reply.blob());
    link.download = name.replace(/(?=\.\w+$)/, tag);
    link.click();
    URL.revokeObjectURL(link.href);
  });
}
