// Takes a dropped or chosen file, asks which graph it is for, and says how it was read.

import { get, graphPath, post } from "./api.js";
import { byId, element } from "./dom.js";
import { clearPreview, readingOf, showPreview, sizeOf } from "./preview.js";

const MAX_ID_LENGTH = 128;

/** `My edges.csv.gz` as `My-edges`. */
function graphIdFor(fileName) {
  const stem = fileName.replace(/\.gz$/i, "").replace(/\.[A-Za-z]{1,7}$/, "");
  const plain = stem.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[^\w.-]+/g, "-");
  return plain.replace(/^[_.-]+|-+$/g, "").slice(0, MAX_ID_LENGTH) || "graph";
}

/** A field for each of the import route's options, from the schema, so that none is missed. */
async function addOptionFields() {
  const holder = byId("import-options");
  const schema = holder.children.length ? null : await get("openapi.json").catch(() => null);
  if (!schema) return;
  const { parameters } = schema.paths["/graphs/{graph}/import"].post;
  const fields = parameters.filter((parameter) => parameter.in === "query").map((parameter) => {
    const { name, description: title = "" } = parameter;
    const kind = parameter.schema.anyOf?.[0] ?? parameter.schema;
    const choices = kind.type === "boolean" ? ["true", "false"] : kind.enum;
    const options = ["", ...(choices ?? [])].map((value) =>
      element("option", { value }, value || "automatic"),
    );
    const field = choices
      ? element("select", { name }, ...options)
      : element("input", { name, placeholder: "automatic", autocomplete: "off" });
    return element("label", { title }, name, field);
  });
  holder.replaceChildren(...fields);
}

function showReport(fileName, { graph, file }) {
  byId("import-report").replaceChildren(
    element("p", {}, `Imported ${sizeOf(file)} into ${graph} from ${fileName} (${file.format}).`),
    ...readingOf(file),
  );
  byId("imported").hidden = false;
}

export function acceptFiles({ exists, mayWrite, onImported }) {
  const dialog = byId("import");
  const form = dialog.querySelector("form");
  const name = byId("import-graph");
  let file = null;
  let sending = false;

  function describeTarget() {
    byId("import-target").textContent = exists(name.value)
      ? "This graph exists. The file's edges will be added to it."
      : "A new graph will be made.";
  }

  const chosenOptions = () => Object.fromEntries(new FormData(form));

  function preview() {
    showPreview(name.validity.valid ? name.value : graphIdFor(file.name), file, chosenOptions());
  }

  function offer(files) {
    if (!files.length || sending || !mayWrite()) return;
    [file] = files;
    form.reset();
    name.value = graphIdFor(file.name);
    byId("import-title").textContent = `Import ${file.name}`;
    byId("import-problem").textContent =
      files.length > 1 ? `Files are imported one at a time. This is the first of ${files.length}.` : "";
    describeTarget();
    addOptionFields();
    clearPreview();
    preview();
    if (!dialog.open) dialog.showModal();
  }

  function setSending(value) {
    sending = value;
    byId("import-progress").hidden = !sending;
    for (const control of form.elements) control.disabled = sending;
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const options = chosenOptions();
    byId("import-problem").textContent = "";
    setSending(true);
    try {
      const reply = await post(graphPath(name.value, "import"), options, file);
      dialog.close();
      showReport(file.name, reply);
      onImported(reply.graph);
    } catch (error) {
      clearPreview();
      const doubt = error.status ? "" : " Look at the graph before you send the file again.";
      byId("import-problem").textContent = error.message + doubt;
      if (!dialog.open) dialog.showModal();
    } finally {
      setSending(false);
    }
  });
  byId("import-options").addEventListener("change", () => {
    byId("import-problem").textContent = "";
    preview();
  });
  name.addEventListener("input", describeTarget);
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
    offer(event.dataTransfer.files);
  });
}
