// Builds the page. Strings are only ever added as text, never parsed as markup.

export const byId = (id) => document.getElementById(id);

export const on = (id, type, handle) => byId(id).addEventListener(type, handle);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** An element of SVG. */
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Leaves equal content alone, and with it the user's selection and scroll position. */
export function fill(holder, items) {
  const old = [...holder.children];
  if (old.length === items.length && old.every((item, i) => item.isEqualNode(items[i]))) return;
  holder.replaceChildren(...items);
}

/** `options` are pairs of a value and its text. */
export function fillMenu(menu, options, chosen) {
  fill(menu, options.map(([value, text]) => element("option", { value }, text)));
  if (menu.value !== chosen) menu.value = chosen;
}

export const whole = (number) => number.toLocaleString("en");

export const percent = (share) => `${Math.round(100 * share)}%`;

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** Three significant digits, at any magnitude. */
export function short(number) {
  const size = Math.abs(number);
  if (size !== 0 && (size < 1e-3 || size >= 1e6)) {
    return number.toExponential(1).replace(".0e", "e").replace("e+", "e");
  }
  return number.toLocaleString("en", { maximumSignificantDigits: 3 });
}
