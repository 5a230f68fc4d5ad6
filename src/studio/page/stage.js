// The picture, its tiling and zoom, and the brush on it.

import { arrow, button, element, find, input, onDrag } from "./dom.js";

/** @typedef {import("./server.js").Point} Point */

const KEY_STEP = 0.03;
/** A stroke gains a point for each such share of its radius that the hand moves. */
const POINT_SPACING = 0.2;

export class Stage {
  #canvas = find("#picture", HTMLCanvasElement);
  /** @type {ImageData | null} */
  #picture = null;
  /** @type {number | null} The source that the brush paints. */
  #source = null;
  /** @type {Point} In pictures, from the canvas's top left. */
  #cursor = [0.5, 0.5];
  #recipe;

  /**
   * @param {import("./server.js").Recipe} recipe
   * @param {{paint: (isFirst: boolean, change: () => void) => void, hold: (isHeld: boolean) => void}} listener
   */
  constructor(recipe, listener) {
    this.#recipe = recipe;
    for (const toggle of [button("tile"), button("zoom")]) {
      toggle.addEventListener("click", () => {
        toggle.ariaPressed = String(toggle.ariaPressed !== "true");
        this.show(this.#picture);
      });
    }
    new ResizeObserver(() => this.#fit()).observe(element("stage"), { box: "border-box" });

    const paint = (/** @type {boolean} */ isFirst) => {
      const change = this.#source === null ? null : this.#extension(this.#source, isFirst);
      if (change) listener.paint(isFirst, change);
    };
    const follow = (/** @type {PointerEvent} */ event) => {
      const box = this.#canvas.getBoundingClientRect();
      this.#moveCursor([
        ((event.clientX - box.x) / box.width) * this.#tiles,
        ((event.clientY - box.y) / box.height) * this.#tiles,
      ]);
    };
    const drag = (/** @type {PointerEvent} */ event, /** @type {boolean} */ isFirst) => {
      follow(event);
      paint(isFirst);
    };
    onDrag(this.#canvas, drag, listener.hold);
    this.#canvas.addEventListener("pointermove", follow);
    for (const name of ["pointerleave", "blur"]) {
      this.#canvas.addEventListener(name, () => {
        element("cursor").hidden = true;
      });
    }
    this.#canvas.addEventListener("keydown", (event) => {
      const step = event.key === " " ? [0, 0] : arrow(event);
      if (!step || this.#source === null) return;
      event.preventDefault();
      this.#moveCursor([this.#cursor[0] + step[0] * KEY_STEP, this.#cursor[1] + step[1] * KEY_STEP]);
      if (event.key === " ") paint(true);
    });
  }

  /** @param {ImageData | null} picture */
  show(picture) {
    this.#picture = picture;
    this.#canvas.hidden = !picture;
    if (!picture) return;
    element("waiting").hidden = true;
    this.#canvas.width = picture.width * this.#tiles;
    this.#canvas.height = picture.height * this.#tiles;
    const context = this.#canvas.getContext("2d");
    for (let tile = 0; tile < this.#tiles ** 2; tile += 1) {
      context?.putImageData(picture, (tile % 2) * picture.width, (tile >> 1) * picture.height);
    }
    this.#fit();
  }

  /** @param {number | null} source */
  loadBrush(source) {
    this.#source = source;
    this.#canvas.classList.toggle("painting", source !== null);
    element("cursor").hidden = true;
  }

  get #tiles() {
    return button("tile").ariaPressed === "true" ? 2 : 1;
  }

  /** Sizes by the recipe, so that a smaller preview takes the place of the picture that it stands for. */
  #fit() {
    const [width, height] = [this.#recipe.width * this.#tiles, this.#recipe.height * this.#tiles];
    const room = element("stage").getBoundingClientRect();
    const isActualSize = button("zoom").ariaPressed === "true";
    const fitting = Math.min(Math.floor(room.width) / width, Math.floor(room.height) / height);
    const scale = isActualSize ? 1 / devicePixelRatio : fitting;
    this.#canvas.style.width = `${width * scale}px`;
    this.#canvas.style.height = `${height * scale}px`;
  }

  /** @param {Point} point */
  #moveCursor([x, y]) {
    const within = (/** @type {number} */ at) => Math.min(Math.max(at, 0), this.#tiles);
    this.#cursor = [within(x), within(y)];
    const box = this.#canvas.getBoundingClientRect();
    const diameter = (2 * input("radius").valueAsNumber * Math.min(box.width, box.height)) / this.#tiles;
    Object.assign(element("cursor").style, {
      left: `${box.x + (this.#cursor[0] / this.#tiles) * box.width}px`,
      top: `${box.y + (this.#cursor[1] / this.#tiles) * box.height}px`,
      width: `${diameter}px`,
      height: `${diameter}px`,
    });
    element("cursor").hidden = this.#source === null;
  }

  /**
   * How to bring the painting up to the cursor, unless the cursor has hardly moved.
   * @param {number} source
   * @param {boolean} isFirst
   */
  #extension(source, isFirst) {
    /** @type {Point} */
    const point = [Number(this.#cursor[0].toFixed(4)), Number(this.#cursor[1].toFixed(4))];
    const stroke = this.#recipe.strokes.at(-1);
    if (isFirst) {
      const [radius, softness] = [input("radius").valueAsNumber, input("softness").valueAsNumber];
      return () => this.#recipe.strokes.push({ source, radius, softness, points: [point] });
    }
    const last = stroke?.points.at(-1);
    if (
      !stroke ||
      !last ||
      Math.hypot(point[0] - last[0], point[1] - last[1]) < POINT_SPACING * stroke.radius
    )
      return null;
    return () => stroke.points.push(point);
  }
}
