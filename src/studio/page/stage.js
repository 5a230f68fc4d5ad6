// Where the picture lies on the stage: pan, zoom, tiles, the sphere and the light.

import { arrow, button, element, input, onDrag, press } from "./dom.js";
import { FlatView } from "./flat.js";
import { LitView } from "./lit.js";
import { onPlane, placeOnPlane, placeOnSphere } from "./picking.js";

/** @typedef {import("./server.js").Point} Point */

const MARGIN = 14;
const MOST_SCALE = 32;
const KEY_STEP = 24;
/** Of the eye from a plane that tilts, in the stage's heights. */
const EYE_DISTANCE = 1.8;

export class Stage {
  lit;
  #flat = new FlatView();
  /** @type {import("./picture.js").Picture | null} */
  #picture = null;
  /** @type {number | null} Screen pixels for one of the picture's. None fits it to the stage. */
  #scale = null;
  /** @type {Point} Of the picture's middle from the stage's. */
  #offset = [0, 0];
  /** @type {Point} From the stage's middle, in the stage's heights. */
  #lamp = [-0.3, -0.33];
  #spin = 0;
  #isDue = false;
  #onZoom;

  /** @param {{zoomed: () => void, webglChanged: () => void}} listener */
  constructor(listener) {
    this.lit = new LitView(listener.webglChanged);
    this.#onZoom = listener.zoomed;
    new ResizeObserver(() => this.#draw()).observe(element("stage"));
    for (const toggle of [button("tile"), button("sphere")]) {
      toggle.addEventListener("click", () => {
        press(toggle, toggle.ariaPressed !== "true");
        this.#frame(null);
      });
    }
    button("fit").addEventListener("click", () => this.#frame(null));
    button("zoom").addEventListener("click", () =>
      this.#frame(this.#scale === 1 / devicePixelRatio ? null : 1 / devicePixelRatio),
    );
    element("stage").addEventListener("wheel", (event) => {
      event.preventDefault();
      const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / 40 : event.deltaY;
      this.zoom(Math.exp(-lines * (event.ctrlKey ? 0.4 : 0.08)), this.pointOf(event));
    });
    for (const id of ["tilt", "sun"]) input(id).addEventListener("input", () => this.#drawSoon());
    onDrag(
      button("light"),
      (event) => this.moveLamp(this.pointOf(event)),
      () => {},
    );
    button("light").addEventListener("keydown", (event) => {
      const [step, [x, y]] = [arrow(event), this.#lampPoint];
      if (step) this.moveLamp([x + step[0] * KEY_STEP, y + step[1] * KEY_STEP]);
    });
  }

  get isSphere() {
    return this.#picture?.rough.view === "lit" && button("sphere").ariaPressed === "true";
  }

  /** Device pixels for one of the picture's. */
  get resolution() {
    return (this.framing.extent[0] * devicePixelRatio) / (this.#picture?.rough.full[0] ?? 1);
  }

  /**
   * In the stage's pixels. It goes by the picture on show, whatever size has been asked for since.
   * @returns {import("./flat.js").Framing}
   */
  get framing() {
    const [full, room, tiles] = [
      this.#picture?.rough.full ?? [1, 1],
      this.#room,
      button("tile").ariaPressed === "true" ? 2 : 1,
    ];
    const scale =
      this.#scale ?? Math.min(...[0, 1].map((axis) => (room[axis] - 2 * MARGIN) / (tiles * full[axis])));
    const corner = (/** @type {number} */ axis) =>
      Math.round((room[axis] - tiles * scale * full[axis]) / 2 + this.#offset[axis]);
    return { origin: [corner(0), corner(1)], extent: [scale * full[0], scale * full[1]], tiles };
  }

  /** @param {import("./picture.js").Picture | null} picture */
  show(picture) {
    this.#picture = picture;
    this.#draw();
  }

  /**
   * @param {MouseEvent} event
   * @returns {Point}
   */
  pointOf(event) {
    const box = element("stage").getBoundingClientRect();
    return [event.clientX - box.x, event.clientY - box.y];
  }

  /** The width and the height of the picture on show. */
  get area() {
    return this.#picture?.rough.full;
  }

  /**
   * What a point of the stage shows, in pictures from the top left corner. Null beside the sphere.
   * @param {Point} point
   */
  placeOf(point) {
    if (!this.#picture) return null;
    if (this.isSphere) return placeOnSphere(point, this.framing, this.#spin);
    return placeOnPlane(point, this.#camera, this.framing, this.#picture.sharp ?? this.#picture.rough);
  }

  /** @param {Point} point */
  moveLamp(point) {
    const [width, height] = this.#room;
    const [x, y] = [
      Math.min(Math.max(point[0], 12), width - 12),
      Math.min(Math.max(point[1], 12), height - 12),
    ];
    this.#lamp = [(x - width / 2) / height, (y - height / 2) / height];
    this.#drawSoon();
  }

  /** @param {Point} by The sphere turns instead. */
  pan([x, y]) {
    if (this.isSphere) this.#spin += (2 * x) / (this.framing.tiles * Math.min(...this.framing.extent));
    else this.#offset = [this.#offset[0] + x, this.#offset[1] + y];
    this.#drawSoon();
  }

  /**
   * @param {number} factor
   * @param {number[]} [around] Stays where it is.
   */
  zoom(factor, around = this.#room.map((side) => side / 2)) {
    const [before, longest] = [
      this.resolution / devicePixelRatio,
      Math.max(...(this.#picture?.rough.full ?? [1])),
    ];
    this.#scale = Math.min(Math.max(before * factor, 64 / longest), MOST_SCALE);
    const moved = (/** @type {number} */ axis) => {
      const anchor = around[axis] - this.#room[axis] / 2;
      return anchor + ((this.#offset[axis] - anchor) * (this.#scale ?? 1)) / before;
    };
    this.#offset = [moved(0), moved(1)];
    this.#drawSoon();
    this.#onZoom();
  }

  /** @param {number | null} scale */
  #frame(scale) {
    [this.#scale, this.#offset] = [scale, [0, 0]];
    this.#draw();
    this.#onZoom();
  }

  /** @returns {import("./picking.js").Camera} */
  get #camera() {
    return { room: this.#room, tilt: this.#tilt, eyeDistance: EYE_DISTANCE * this.#room[1] };
  }

  /** In radians. */
  get #tilt() {
    return this.#picture?.rough.view === "lit" && !this.isSphere
      ? (input("tilt").valueAsNumber * Math.PI) / 180
      : 0;
  }

  /** @returns {Point} */
  get #room() {
    return [element("stage").clientWidth, element("stage").clientHeight];
  }

  /** @returns {Point} */
  get #lampPoint() {
    const [width, height] = this.#room;
    return [width / 2 + this.#lamp[0] * height, height / 2 + this.#lamp[1] * height];
  }

  #drawSoon() {
    if (!this.#isDue) requestAnimationFrame(() => this.#draw());
    this.#isDue = true;
  }

  #draw() {
    this.#isDue = false;
    const [picture, isLit] = [this.#picture, this.#picture?.rough.view === "lit" && this.lit.isAvailable];
    this.#flat.canvas.hidden = !picture || isLit;
    for (const part of [this.lit.canvas, button("light"), button("sphere"), element("lighting")])
      part.hidden = !isLit;
    element("tilting").hidden = this.isSphere;
    if (!picture) return;
    /** @type {(point: Point) => Point} */
    const onDevice = ([x, y]) => [x * devicePixelRatio, y * devicePixelRatio];
    const [view, [width, height]] = [isLit ? this.lit : this.#flat, onDevice(this.#room).map(Math.round)];
    if (view.canvas.width !== width || view.canvas.height !== height)
      Object.assign(view.canvas, { width, height });
    const [{ origin, extent, tiles }, lamp] = [this.framing, this.#lampPoint];
    const scene = {
      lamp: onDevice(onPlane(lamp, this.#camera)),
      lampHeight: input("sun").valueAsNumber,
      isSphere: this.isSphere,
      spin: this.#spin,
      tilt: this.#tilt,
      eyeDistance: EYE_DISTANCE * height,
    };
    view.draw(picture, { origin: onDevice(origin), extent: onDevice(extent), tiles }, scene);
    Object.assign(button("light").style, {
      left: `${lamp[0]}px`,
      top: `${element("stage").offsetTop + lamp[1]}px`,
    });
  }
}
