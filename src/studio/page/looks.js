// The controls of one source's look: its colour, its roughness, its relief, and whether it shows.

import { find } from "./dom.js";
import { onSlide } from "./settings.js";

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
  /** @param {string} [step] */
  const send = (step) => {
    const numbers = Object.fromEntries(SLIDERS.map(([name]) => [name, field(row, name).valueAsNumber]));
    onChange({ ...numbers, tint: field(row, "tint").value, isHidden: field(row, "hide").checked }, step);
  };
  for (const name of ["tint", ...SLIDERS.map(([slider]) => slider)]) {
    onSlide(field(row, name), send);
    field(row, name).addEventListener("dblclick", () => {
      field(row, name).value = field(row, name).defaultValue;
      send();
    });
  }
  field(row, "hide").addEventListener("change", () => send());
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
  row.classList.toggle("is-hidden", look.isHidden);
  for (const [name, needed] of SLIDERS) {
    field(row, name).value = String(look[name]);
    field(row, name).parentElement?.toggleAttribute("hidden", !needed.some((map) => maps.includes(map)));
  }
  return (
    look.tint !== "#ffffff" || SLIDERS.some(([name]) => look[name] !== Number(field(row, name).defaultValue))
  );
}
