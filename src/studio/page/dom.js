/**
 * The element for a selector, checked to be of the expected kind.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} [parent]
 * @returns {T}
 */
export function find(selector, kind, parent = document) {
  const element = parent.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page has no ${selector}`);
  return element;
}

/** @param {string} id */
export const element = (id) => find(`#${id}`, HTMLElement);
/** @param {string} id */
export const button = (id) => find(`#${id}`, HTMLButtonElement);
/** @param {string} id */
export const input = (id) => find(`#${id}`, HTMLInputElement);
/** @param {string} id */
export const select = (id) => find(`#${id}`, HTMLSelectElement);

/**
 * Follows the primary or the middle button from press to release, even outside the element.
 * @param {HTMLElement} target
 * @param {(event: PointerEvent, isFirst: boolean) => void} onMove
 * @param {(isHeld: boolean) => void} onHold
 */
export function onDrag(target, onMove, onHold) {
  target.addEventListener("pointerdown", (event) => {
    if (event.button > 1) return;
    target.setPointerCapture(event.pointerId);
    onHold(true);
    onMove(event, true);
  });
  target.addEventListener("pointermove", (event) => {
    if (target.hasPointerCapture(event.pointerId)) onMove(event, false);
  });
  target.addEventListener("lostpointercapture", () => onHold(false));
}

/**
 * The direction of an arrow key, if it is one.
 * @param {KeyboardEvent} event
 * @returns {import("./server.js").Point | undefined}
 */
export function arrow(event) {
  /** @type {Record<string, import("./server.js").Point>} */
  const directions = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  return directions[event.key];
}

/**
 * @param {HTMLElement} toggle
 * @param {boolean} isOn
 */
export function press(toggle, isOn) {
  toggle.ariaPressed = String(isOn);
}

/**
 * Shows a value, unless the artist is in the middle of typing another.
 * @param {HTMLInputElement} field
 * @param {string | number} value
 */
export function fill(field, value) {
  if (field !== document.activeElement || !field.dataset.isTyped) field.value = String(value);
}
