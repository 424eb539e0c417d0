// The address holds the open graph and what is chosen in it, as in #shop?node=tea&colour=aisle.
// So a reload, a link and the Back button all show the same.

/** Graph ids need no escaping in an address. */
export const chosenGraph = () => location.hash.slice(1).split("?")[0];

const choices = () => new URLSearchParams(location.hash.slice(1 + chosenGraph().length));

/** Null if there is none. */
export const choice = (name) => choices().get(name) || null;

/** An empty value removes a choice. With `isStep`, the Back button takes these changes back. */
export function setChoices(changes, isStep = false) {
  const all = choices();
  for (const [name, value] of Object.entries(changes)) {
    if (value) all.set(name, value);
    else all.delete(name);
  }
  const hash = `#${chosenGraph()}${all.size ? `?${all}` : ""}`;
  if (hash !== location.hash) history[isStep ? "pushState" : "replaceState"](null, "", hash);
}
