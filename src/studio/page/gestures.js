// Tells one pointer, which uses the tool, from two fingers, which pan and zoom.

/**
 * @typedef {import("./server.js").Point} Point
 * @typedef {object} Listener
 * @property {(event: PointerEvent) => void} start
 * @property {(event: PointerEvent) => void} move
 * @property {(isCancelled: boolean) => void} end
 * @property {(by: Point, factor: number, around: Point) => void} pinch
 */

/** A finger that has moved no further, in pixels, may still be joined by a second. */
const SLOP = 8;
/** For so long after a pen was last seen near the screen, a touch is the palm that holds it. */
const PALM_MS = 1000;

/**
 * @param {HTMLElement} target
 * @param {(event: PointerEvent) => Point} pointOf
 * @param {Listener} listener
 */
export function onGestures(target, pointOf, listener) {
  /** @type {Map<number, PointerEvent>} */
  const fingers = new Map();
  /** @type {{down: PointerEvent, hasStarted: boolean} | null} */
  let lone = null;
  let penSeen = Number.NEGATIVE_INFINITY;

  const start = () => {
    if (!lone || lone.hasStarted) return;
    lone.hasStarted = true;
    listener.start(lone.down);
  };
  /** @param {boolean} isCancelled */
  const end = (isCancelled) => {
    if (!isCancelled) start();
    if (lone?.hasStarted) listener.end(isCancelled);
    lone = null;
  };
  const span = () => {
    const [[ax, ay], [bx, by]] = [...fingers.values()].map(pointOf);
    return {
      middle: /** @type {Point} */ ([(ax + bx) / 2, (ay + by) / 2]),
      length: Math.hypot(ax - bx, ay - by) || 1,
    };
  };

  target.addEventListener("pointerdown", (event) => {
    const isFinger = event.pointerType === "touch";
    const isPalm = event.timeStamp - penSeen < PALM_MS || (lone && lone.down.pointerType !== "touch");
    if (isFinger && isPalm) return;
    target.setPointerCapture(event.pointerId);
    if (isFinger) fingers.set(event.pointerId, event);
    else fingers.clear();
    end(true);
    if (fingers.size > 1) return;
    lone = { down: event, hasStarted: false };
    if (!isFinger) start();
  });
  target.addEventListener("pointermove", (event) => {
    if (lone?.down.pointerId === event.pointerId) {
      if (Math.hypot(event.x - lone.down.x, event.y - lone.down.y) > SLOP) start();
      if (lone.hasStarted) listener.move(event);
    }
    if (!fingers.has(event.pointerId)) return;
    const before = fingers.size > 1 ? span() : null;
    fingers.set(event.pointerId, event);
    if (!before) return;
    const { middle, length } = span();
    listener.pinch(
      [middle[0] - before.middle[0], middle[1] - before.middle[1]],
      length / before.length,
      middle,
    );
  });
  for (const name of /** @type {const} */ (["pointerup", "pointercancel", "lostpointercapture"])) {
    target.addEventListener(name, (event) => {
      fingers.delete(event.pointerId);
      if (lone?.down.pointerId === event.pointerId) end(name === "pointercancel");
    });
  }
  for (const name of /** @type {const} */ (["pointermove", "pointerup"])) {
    window.addEventListener(name, (event) => {
      if (event.pointerType !== "pen") return;
      penSeen = event.timeStamp;
      // The palm may have come down first.
      fingers.clear();
      if (lone?.down.pointerType === "touch") end(true);
    });
  }
  target.addEventListener("contextmenu", (event) => event.preventDefault());
}
