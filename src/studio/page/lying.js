// The row of controls for how one source lies under cover.

import { find } from "./dom.js";
import { onSlide } from "./settings.js";

/** @typedef {import("./server.js").Look} Look */

const SLIDERS = /** @type {const} */ (["hollows", "patch_size", "thickness"]);

/**
 * @param {HTMLElement} row
 * @param {(look: Partial<Look>, step?: string) => void} onChange
 */
export function connectLying(row, onChange) {
  const lie = find(".lie", HTMLSelectElement, row);
  lie.addEventListener("change", () =>
    onChange({ lie: lie.value || null, hollows: null, patch_size: null, thickness: null }),
  );
  for (const name of SLIDERS) {
    const slider = find(`.${name}`, HTMLInputElement, row);
    onSlide(slider, (step) => onChange({ [name]: slider.valueAsNumber }, step));
    slider.addEventListener("dblclick", () => onChange({ [name]: null }));
  }
}

/**
 * @param {Element} row
 * @param {import("./server.js").Recipe} recipe
 * @param {number} index
 */
export function showLying(row, recipe, index) {
  find(".lying", HTMLElement, row).hidden = recipe.mix !== "cover" || recipe.sources.length < 2;
  find(".lie", HTMLSelectElement, row).value = recipe.looks[index].lie ?? "";
  for (const name of SLIDERS)
    find(`.${name}`, HTMLInputElement, row).value = String(recipe.lyings[index][name]);
}
