// The controls of one source's look: its colour, its roughness, its relief, and whether it shows.

import { fill, find } from "./dom.js";
import { checked, onSlide } from "./settings.js";

/** @typedef {import("./server.js").Look} Look */

/** Each slider, and the maps of which a source must have one for it to matter. */
const SLIDERS = /** @type {const} */ ([
  ["brightness", ["color"]],
  ["roughness", ["roughness"]],
  ["elevation", ["height"]],
  ["relief", ["height", "normal"]],
]);

/**
 * @param {ParentNode} row
 * @param {string} name
 */
const field = (row, name) => find(`.${name}`, HTMLInputElement, row);

/**
 * @param {HTMLElement} row
 * @param {(look: Partial<Look>, step?: string) => void} onChange
 */
export function connectLook(row, onChange) {
  for (const name of ["tint", ...SLIDERS.map(([slider]) => slider)]) {
    const control = field(row, name);
    onSlide(control, (step) =>
      onChange({ [name]: name === "tint" ? control.value : control.valueAsNumber }, step),
    );
    control.addEventListener("dblclick", () => onChange({ [name]: null }));
  }
  const [hide, rotate] = [field(row, "hide"), field(row, "rotate")];
  hide.addEventListener("change", () => onChange({ isHidden: hide.checked }));
  checked(rotate, "turn", () => onChange({ rotate: rotate.value === "" ? null : rotate.valueAsNumber }));
}

/**
 * Returns whether anything is adjusted.
 * @param {Element} row
 * @param {Look} look
 * @param {string[]} maps Of all sources together.
 */
export function showLook(row, look, maps) {
  field(row, "tint").value = look.tint;
  field(row, "hide").checked = look.isHidden;
  fill(field(row, "rotate"), look.rotate ?? "");
  row.classList.toggle("is-hidden", look.isHidden);
  for (const [name, needed] of SLIDERS) {
    field(row, name).value = String(look[name]);
    field(row, name).parentElement?.toggleAttribute("hidden", !needed.some((map) => maps.includes(map)));
  }
  return (
    look.tint !== "#ffffff" ||
    look.rotate !== null ||
    SLIDERS.some(([name]) => look[name] !== Number(field(row, name).defaultValue))
  );
}
