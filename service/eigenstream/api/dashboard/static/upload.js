// Takes a dropped or chosen file, shows what it would do to a graph, and imports just that.

import { get, graphPath, post, put, remove } from "./api.js";
import { byId, element } from "./dom.js";
import { addOptionFields, chosen, fitTo, offerChoices } from "./import-form.js";
import { previewOf, readingOf, sizeOf } from "./preview.js";

const MAX_STEM_LENGTH = 120;
// A preview sends the whole file, so a larger one waits until it is asked for.
const AUTOMATIC_BYTES = 32 * 2 ** 20;
const TYPING_MS = 250;
const WATCH_MS = 1000;
const FOLDER = "This is a folder. Drop one of its files, or a zip of it.";
const CHANGED = "The file has changed or moved since it was chosen. Choose it again.";

/** `My edges.csv.gz` as `My-edges`. Letters that an id cannot have leave a digest of the name. */
function graphIdFor(fileName) {
  const stem = fileName.replace(/\.gz$/i, "").replace(/\.[A-Za-z]{1,7}$/, "");
  const letters = stem.normalize("NFKD").replace(/\p{M}/gu, "");
  const plain = letters.replace(/[^\w.-]+/g, "-").replace(/^[_.-]+|-+$/g, "");
  const id = plain.slice(0, MAX_STEM_LENGTH) || "graph";
  if (!/(?![\0-\x7f])[\p{L}\p{N}\p{So}]/u.test(letters)) return id;
  const digest = [...stem].reduce((sum, sign) => (sum * 65_599 + sign.codePointAt(0)) >>> 0, 0);
  return `${id}-${digest.toString(36)}`;
}

/** The settings that decide how a file is read, or null if there is no such graph. */
async function settingsOf(graph) {
  try {
    const { directed, window, half_life } = (await get(graphPath(graph))).settings;
    return { directed, window, half_life };
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

/** To a page, a file that cannot be read fails just as a server that is down. */
const isUnreadable = (file) => file.slice(0, 1).arrayBuffer().then(() => false, () => true);

const problem = (text) => element("p", { className: "problem" }, text);

/** The import cannot give a graph a window, so such a graph is made first. */
async function send({ graph, options, window }, file) {
  const settings = JSON.stringify({ window, directed: options.directed === "true" });
  if (window) await put(graphPath(graph), settings);
  try {
    return await post(graphPath(graph, "import"), options, file);
  } catch (error) {
    if (window && error.status) await remove(graphPath(graph), { "If-Match": '"0"' }).catch(() => {});
    throw error;
  }
}

function showReport(fileName, { graph, file }, expired) {
  const size = sizeOf(file, expired);
  byId("import-report").replaceChildren(
    element("p", {}, `Imported ${size} into ${graph} from ${fileName} (${file.format}).`),
    ...readingOf(file, expired),
  );
  byId("imported").hidden = false;
}

export function acceptFiles({ mayWrite, onImported }) {
  const dialog = byId("import");
  const form = dialog.querySelector("form");
  const name = byId("import-graph");
  const holder = byId("import-preview");
  let file = null;
  let isFolder = false;
  let sending = false;
  let turn = 0;
  let typing;
  let target = null; // the graph and its settings, as the fields were fitted to them
  let plan = null; // the import that the preview shows

  /** What is shown stays until the next preview, so that the buttons hold still. */
  function outdate() {
    clearTimeout(typing);
    plan = target = null;
    byId("confirm-import").disabled = true;
    holder.ariaBusy = "true";
    return ++turn;
  }

  async function preview(asked = false) {
    const mine = outdate();
    const show = (...content) => {
      if (mine !== turn) return;
      holder.replaceChildren(...content);
      holder.ariaBusy = "false";
    };
    if (isFolder) return show(problem(FOLDER));
    if (!name.validity.valid) return show(problem(`The graph needs a name. ${name.title}.`));
    if (asked || !holder.children.length) holder.replaceChildren(element("p", {}, "Reading…"));
    try {
      const graph = name.value;
      const settings = await settingsOf(graph);
      if (mine !== turn) return;
      target = { graph, settings };
      fitTo(settings);
      if (file.size > AUTOMATIC_BYTES && !asked) {
        const button = { type: "button", className: "link", onclick: () => preview(true) };
        return show(element("button", button, "Show how this large file would be read"));
      }
      const { options, window } = chosen();
      const reply = await post(graphPath(graph, "preview"), { ...options, window }, file);
      if (mine !== turn) return;
      offerChoices(reply.choices);
      if (reply.problem) return show(problem(reply.problem));
      plan = { graph, options, window, expired: reply.expired };
      byId("confirm-import").disabled = false;
      show(...previewOf(reply));
    } catch (error) {
      show(problem(!error.status && (await isUnreadable(file)) ? CHANGED : error.message));
    }
  }

  /** Whether the graph is as it was previewed. If not, it is previewed again. */
  async function isCurrent() {
    const before = target;
    const settings = await settingsOf(before.graph);
    if (JSON.stringify(settings) === JSON.stringify(before.settings)) return target === before;
    if (target === before) preview();
    return false;
  }

  function offer(files, folder = false) {
    if (!files.length || sending || !mayWrite()) return;
    [file, isFolder] = [files[0], folder];
    form.reset();
    name.value = graphIdFor(file.name);
    byId("import-title").textContent = `Import ${file.name}`;
    byId("import-problem").textContent =
      files.length > 1 ? `Files are imported one at a time. This is the first of ${files.length}.` : "";
    addOptionFields();
    offerChoices({});
    holder.replaceChildren();
    preview();
    if (!dialog.open) dialog.showModal();
  }

  function setSending(value) {
    sending = value;
    byId("import-progress").hidden = !sending;
    for (const control of form.elements) control.disabled = sending;
    byId("confirm-import").disabled = sending || !plan;
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!plan) return;
    const previewed = plan;
    byId("import-problem").textContent = "";
    setSending(true);
    try {
      if (!(await isCurrent())) {
        byId("import-problem").textContent = "The graph has changed, so nothing was imported yet.";
        return;
      }
      const reply = await send(previewed, file);
      dialog.close();
      showReport(file.name, reply, previewed.expired);
      onImported(reply.graph);
    } catch (error) {
      const doubt = error.status ? "" : " Look at the graph before you send the file again.";
      const isLost = !error.status && (await isUnreadable(file));
      byId("import-problem").textContent = isLost ? CHANGED : error.message + doubt;
      if (!dialog.open) dialog.showModal();
    } finally {
      setSending(false);
    }
  });
  form.addEventListener("input", () => {
    byId("import-problem").textContent = "";
    outdate();
    typing = setTimeout(preview, TYPING_MS);
  });
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.name) event.preventDefault();
  });
  // An import cannot be taken back, so the dialog stays until it is over.
  window.addEventListener("keydown", (event) => {
    if (sending && event.key === "Escape") event.preventDefault();
  });
  dialog.addEventListener("cancel", (event) => sending && event.preventDefault());
  setInterval(() => dialog.open && target && !sending && isCurrent().catch(() => {}), WATCH_MS);
  byId("cancel-import").addEventListener("click", () => dialog.close());
  byId("dismiss-report").addEventListener("click", () => (byId("imported").hidden = true));
  byId("choose-file").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    offer(target.files);
    target.value = "";
  });

  const dragging = (value) => document.body.classList.toggle("dragging", value);
  const onFiles = (type, handle) =>
    window.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      handle(event);
    });
  onFiles("dragover", () => dragging(mayWrite()));
  onFiles("dragleave", (event) => event.relatedTarget || dragging(false));
  onFiles("drop", (event) => {
    dragging(false);
    offer(event.dataTransfer.files, event.dataTransfer.items[0]?.webkitGetAsEntry()?.isDirectory);
  });
}
