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

/**
 * Follows the primary button from press to release, even outside the element.
 * @param {HTMLElement} target
 * @param {(event: PointerEvent, isFirst: boolean) => void} onMove
 * @param {(isHeld: boolean) => void} onHold
 */
export function onDrag(target, onMove, onHold) {
  target.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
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
 * Adds a message to those on show. It is set as text, so a file's name cannot become markup.
 * @param {unknown} error
 */
export function showError(error) {
  const message = error instanceof Error ? error.message : String(error);
  const text = element("error-text");
  const earlier = element("error").hidden ? [] : (text.textContent ?? "").split("\n");
  text.textContent = [...new Set([...earlier.slice(-3), message])].join("\n");
  element("error").hidden = false;
}
