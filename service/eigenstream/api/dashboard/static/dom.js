// Builds the page. Strings are only ever added as text, never parsed as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Replaces a list's items if they changed, and leaves the keyboard's focus at the same place. */
export function fillList(list, items) {
  const old = [...list.children];
  if (old.length === items.length && old.every((item, i) => item.isEqualNode(items[i]))) return;
  const focused = old.findIndex((item) => item.contains(document.activeElement));
  list.replaceChildren(...items);
  items[focused]?.querySelector("a, button")?.focus();
}

export const whole = (number) => number.toLocaleString("en");

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** Three significant digits, at any magnitude. */
export function short(number) {
  const size = Math.abs(number);
  if (size !== 0 && (size < 1e-3 || size >= 1e6)) {
    return number.toExponential(1).replace(".0e", "e").replace("e+", "e");
  }
  return number.toLocaleString("en", { maximumSignificantDigits: 3 });
}
