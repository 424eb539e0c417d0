// Lists that change under the keyboard. Tab stops once at a list of buttons, and the arrow keys
// move inside it. The focus stays with its item, wherever that goes.

import { fill } from "./dom.js";

const STEPS = {
  ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1, Home: -Infinity, End: Infinity,
};

const controlsIn = (items) => items.flatMap((item) => [...item.querySelectorAll("a, button")]);
const keyOf = (control) => control.href ?? `${control.name} ${control.value}`;
const nearestTo = (controls, place) => controls[Math.max(0, Math.min(place, controls.length - 1))];

function stopOnlyAt(stop, controls) {
  for (const control of controls) control.tabIndex = control === stop || control.href ? 0 : -1;
}

export function fillList(list, items) {
  const [old, controls] = [controlsIn([...list.children]), controlsIn(items)];
  const place = old.indexOf(document.activeElement);
  const same = place >= 0 && controls.find((control) => keyOf(control) === keyOf(old[place]));
  const stop = same || nearestTo(controls, place);
  stopOnlyAt(stop, controls);
  fill(list, items);
  if (place >= 0) stop?.focus({ preventScroll: true });
}

/** Notes where the focus is. The result finds that control again, even if its list was refilled. */
export function rememberFocus() {
  const focused = document.activeElement;
  const list = focused.closest("ul, ol");
  if (!list) return () => (focused === document.body ? null : focused);
  return () => controlsIn([...list.children]).find((one) => keyOf(one) === keyOf(focused));
}

/** Calls `handle` with each button that is pressed inside `holder`. */
export function onPress(holder, handle) {
  holder.addEventListener("click", ({ target }) => {
    if (target.closest("button")) handle(target.closest("button"));
  });
}

document.addEventListener("keydown", (event) => {
  const list = event.target.closest("ul, ol");
  if (!list || !(event.key in STEPS) || event.altKey || event.metaKey) return;
  event.preventDefault();
  const controls = controlsIn([...list.children]);
  const stop = nearestTo(controls, controls.indexOf(event.target) + STEPS[event.key]);
  stopOnlyAt(stop, controls);
  stop?.focus();
});
