// The import dialog's fields: which of them apply, and what they offer.

import { get } from "./api.js";
import { byId, counted, element, fillMenu, short } from "./dom.js";

const form = byId("import").querySelector("form");
const UNITS = Object.entries({ day: 86_400, hour: 3600, minute: 60 });

/** A field for each option that has none in plain words, from the schema, so that none is missed. */
export async function addOptionFields() {
  const holder = byId("import-options");
  const schema = holder.children.length ? null : await get("openapi.json").catch(() => null);
  if (!schema || holder.children.length) return;
  const { parameters } = schema.paths["/graphs/{graph}/import"].post;
  const others = parameters.filter((one) => one.in === "query" && !form.elements[one.name]);
  const fields = others.map((parameter) => {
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

function spanOf(seconds) {
  const [unit, size] = UNITS.find(([, size]) => seconds % size === 0) ?? [];
  return unit ? counted(seconds / size, unit) : `${short(seconds)} seconds`;
}

/** Shows the fields that apply to a graph with these settings, or with null, to a new one. */
export function fitTo(settings) {
  const rows = form.elements.table.value || "edges";
  const holds = [rows, settings ? "existing" : "new"];
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").every((need) => holds.includes(need));
  }
  const facts = settings && [
    `This graph exists, and is ${settings.directed ? "directed" : "undirected"}.`,
    settings.window && `It keeps edges for ${spanOf(settings.window)} before its latest time.`,
    settings.half_life && `Its weights halve in ${spanOf(settings.half_life)}.`,
  ];
  byId("import-target").textContent = facts?.filter(Boolean).join(" ") ?? "A new graph will be made.";
}

/** Fills the menus with the file's columns, sheets and members. */
export function offerChoices(choices) {
  for (const menu of form.querySelectorAll("[data-choices]")) {
    const found = choices[menu.dataset.choices] ?? [];
    const none = found.length && "optional" in menu.dataset ? ["none"] : [];
    const values = [...new Set(["", ...found, ...none, menu.value])];
    fillMenu(menu, values.map((value) => [value, value || "automatic"]), menu.value);
    menu.parentElement.hidden = found.length < 2 && !menu.value;
  }
}

/** The import's options, and the window of a new graph in seconds, or null. */
export function chosen() {
  const shown = [...form.elements].filter((field) => field.name && !field.closest("[hidden]"));
  const { length, unit, ...options } = Object.fromEntries(
    shown.map((field) => [field.name.replace("window-", ""), field.value]),
  );
  return { options, window: length ? length * unit : null };
}
