// The errors on show. Each has a cause, and goes when that does.

import { button, element } from "./dom.js";

/** @type {Map<string, string>} */
const errors = new Map();

/** Messages are set as text, so a file's name cannot become markup. */
function draw() {
  element("error-text").textContent = [...new Set(errors.values())].join("\n");
  element("error").hidden = errors.size === 0;
}

/**
 * @param {string} cause
 * @param {unknown} error
 */
export function showError(cause, error) {
  errors.set(cause, error instanceof Error ? error.message : String(error));
  draw();
}

/** @param {string[]} causes */
export function clearErrors(...causes) {
  for (const cause of causes) errors.delete(cause);
  draw();
}

button("dismiss").addEventListener("click", () => clearErrors(...errors.keys()));
window.addEventListener("unhandledrejection", (event) => showError("action", event.reason));
