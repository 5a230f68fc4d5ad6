// What the pointer and the keys do on the picture: pan, paint or erase.

import { arrow, button, element, input, press } from "./dom.js";
import { onGestures } from "./gestures.js";
import { connection } from "./server.js";
import { newStep } from "./store.js";

/**
 * @typedef {import("./server.js").Point} Point
 * @typedef {"hand" | "brush" | "eraser"} Tool
 */

const KEY_STEP = 16;
const RIGHT_BUTTON = 2;
const PEN_ERASER = 5;
/** A stroke gains a point for each such share of its radius that the hand moves. */
const POINT_SPACING = 0.15;
/** What a browser reports for a pen that feels no pressure. */
const NO_PRESSURE = 0.5;
/** The server takes points up to so many pictures from the corner. */
const REACH = 2;

/**
 * From the press of a button to its release.
 * @typedef {object} Drawing
 * @property {import("./server.js").Stroke[]} strokes A new one starts whenever the hand comes back to the picture.
 * @property {string} step
 * @property {Point} tile The corner of the repeat that the last stroke counts from.
 * @property {boolean} hasPressure
 */

export class Brush {
  /** @type {Tool} */
  #tool = "hand";
  /** @type {number | undefined} */
  #source;
  /** @type {Point | null} On the stage. */
  #cursor = null;
  /** Space paints where the keys have put the cursor. Under the pointer it pans. */
  #isByKeys = true;
  #isSpaceDown = false;
  /** @type {number | null} Of a pen. */
  #pressure = null;
  /** @type {Drawing | null} */
  #drawing = null;
  #store;
  #stage;

  /**
   * @param {import("./store.js").Store} store
   * @param {import("./stage.js").Stage} stage
   * @param {(isHeld: boolean) => void} onHold
   */
  constructor(store, stage, onHold) {
    this.#store = store;
    this.#stage = stage;
    const surface = element("stage");
    for (const tool of /** @type {const} */ (["hand", "brush", "eraser"]))
      button(tool).addEventListener("click", () => this.take(tool));
    button("clear").addEventListener("click", () => store.edit("clearPaint"));
    input("radius").addEventListener("input", () => this.#showCursor());
    store.addEventListener("state", () => this.refresh());

    /** @type {Point} */
    let last = [0, 0];
    let movesLight = false;
    onGestures(surface, (event) => stage.pointOf(event), {
      start: (event) => {
        last = this.#cursor = stage.pointOf(event);
        this.#pressure = event.pointerType === "pen" ? event.pressure : null;
        movesLight = event.button === RIGHT_BUTTON;
        const isEraser = event.button === PEN_ERASER && this.#canPaint;
        if (isEraser || (event.button === 0 && this.#isPainting && !this.#isSpaceDown)) this.#begin(isEraser);
        onHold(true);
      },
      move: (event) => {
        const point = stage.pointOf(event);
        this.#cursor = point;
        if (this.#pressure !== null) this.#pressure = event.pressure;
        if (this.#drawing) this.#extend();
        else if (movesLight) stage.moveLamp(point);
        else stage.pan([point[0] - last[0], point[1] - last[1]]);
        last = point;
      },
      end: (isCancelled) => {
        if (isCancelled && this.#drawing) store.edit("nothing", this.#drawing.step);
        this.#drawing = null;
        onHold(false);
      },
      pinch: (by, factor, around) => {
        stage.pan(by);
        stage.zoom(factor, around);
      },
    });
    surface.addEventListener("pointermove", (event) => {
      [this.#cursor, this.#isByKeys] = [stage.pointOf(event), false];
      this.#showCursor();
    });
    surface.addEventListener("wheel", () => this.#showCursor(), { passive: true });
    surface.addEventListener("pointerleave", () => {
      [this.#cursor, this.#isByKeys] = [null, true];
      this.#showCursor();
    });
    window.addEventListener("keydown", (event) => this.#onKey(event));
    for (const name of ["keyup", "blur"]) {
      window.addEventListener(name, (event) => {
        if (!(event instanceof KeyboardEvent) || event.key === " ") this.#isSpaceDown = false;
      });
    }
  }

  /**
   * @param {Tool} tool
   * @param {number} [source]
   */
  take(tool, source = this.#source) {
    [this.#tool, this.#source] = [tool, source];
    this.refresh();
  }

  /** @param {number} source Picking it again puts the brush down. */
  pick(source) {
    this.take(this.#tool === "brush" && this.#loaded?.id === source ? "hand" : "brush", source);
  }

  refresh() {
    const [sources, loaded] = [this.#store.sources, this.#loaded];
    if (sources.length < 2) this.#tool = "hand";
    for (const tool of ["hand", "brush", "eraser"]) press(button(tool), tool === this.#tool);
    for (const [index, choice] of [...element("sources").querySelectorAll(".pick")].entries()) {
      choice.ariaPressed = String(this.#tool === "brush" && sources[index] === loaded);
    }
    element("tools").hidden = sources.length < 2;
    element("brush-options").hidden = this.#tool === "hand";
    element("brush-hint").textContent = this.#hint;
    button("clear").disabled = this.#store.state.strokes === 0;
    this.#showCursor();
  }

  /** At first the last source, which is usually what goes on top. */
  get #loaded() {
    return this.#store.sources.find((source) => source.id === this.#source) ?? this.#store.sources.at(-1);
  }

  get #isLoadedHidden() {
    const { sources, looks } = this.#store.state.recipe;
    return this.#tool === "brush" && looks[sources.indexOf(this.#loaded?.id ?? -1)]?.isHidden;
  }

  get #hint() {
    if (this.#tool !== "brush") return "Back to the sliders’ mix";
    const name = this.#loaded?.name;
    return this.#isLoadedHidden ? `${name} is hidden. Show it to paint with it.` : `Painting ${name}`;
  }

  get #canPaint() {
    return connection.isUp && this.#store.sources.length > 1 && element("waiting").hidden === true;
  }

  get #isPainting() {
    return this.#tool !== "hand" && this.#canPaint && !this.#isLoadedHidden;
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const [surface, step] = [element("stage"), arrow(event)];
    if (
      event.key === " " &&
      !this.#isByKeys &&
      !(event.target instanceof HTMLInputElement && event.target.type === "text")
    ) {
      this.#isSpaceDown = true;
      surface.focus();
      event.preventDefault();
    } else if (event.target === surface && step && !this.#isPainting) {
      this.#stage.pan([-step[0] * KEY_STEP, -step[1] * KEY_STEP]);
    } else if (event.target === surface && (step || event.key === " ") && this.#isPainting) {
      const [x, y] = this.#cursor ?? [surface.clientWidth / 2, surface.clientHeight / 2];
      [this.#cursor, this.#isByKeys] = [
        [x + (step?.[0] ?? 0) * KEY_STEP, y + (step?.[1] ?? 0) * KEY_STEP],
        true,
      ];
      this.#showCursor();
      this.#pressure = null;
      if (!step) this.#begin(false);
      this.#drawing = null;
    }
  }

  #showCursor() {
    const diameter = `${2 * input("radius").valueAsNumber * Math.min(...this.#stage.framing.extent)}px`;
    const [x, y] = this.#cursor ?? [0, 0];
    Object.assign(element("cursor").style, {
      left: `${x}px`,
      top: `${element("stage").offsetTop + y}px`,
      width: diameter,
      height: diameter,
    });
    element("cursor").hidden = !this.#isPainting || !this.#cursor;
    document.body.classList.toggle("painting", this.#isPainting);
  }

  /** @param {boolean} isEraser Whatever the tool. */
  #begin(isEraser) {
    const [radius, softness, opacity] = ["radius", "feather", "opacity"].map((id) => input(id).valueAsNumber);
    const source = this.#tool === "brush" && !isEraser ? (this.#loaded?.id ?? null) : null;
    const stroke = { source, radius, softness, opacity, area: this.#stage.area, points: [], pressures: [] };
    this.#drawing = { strokes: [stroke], step: newStep(), tile: [0, 0], hasPressure: false };
    this.#extend();
  }

  /**
   * Where the brush touches the picture. Beside it the brush paints nothing, although strokes wrap around.
   * @param {number} radius
   * @returns {Point | null}
   */
  #touched(radius) {
    const place = this.#stage.placeOf(this.#cursor ?? [0, 0]);
    if (!place || this.#stage.isSphere) return place;
    const [x, y] = place.map((at) => Math.min(Math.max(at, 0), this.#stage.framing.tiles));
    return Math.hypot(x - place[0], y - place[1]) > radius ? null : [x, y];
  }

  #extend() {
    const [drawing, stroke] = [this.#drawing, this.#drawing?.strokes.at(-1)];
    if (!drawing || !stroke) return;
    const place = this.#touched(stroke.radius);
    if (place && stroke.points.length === 0) drawing.tile = [Math.floor(place[0]), Math.floor(place[1])];
    const point = place?.map((at, axis) => Number((at - drawing.tile[axis]).toFixed(4)));
    if (!point || point.some((at) => Math.abs(at) > REACH)) {
      if (stroke.points.length > 0) drawing.strokes.push({ ...stroke, points: [], pressures: [] });
      return;
    }
    const last = stroke.points.at(-1);
    if (last && Math.hypot(point[0] - last[0], point[1] - last[1]) < POINT_SPACING * stroke.radius) return;
    stroke.points.push([point[0], point[1]]);
    stroke.pressures.push(Number((this.#pressure ?? 1).toFixed(3)));
    drawing.hasPressure ||= this.#pressure !== null && this.#pressure !== NO_PRESSURE && this.#pressure > 0;
    const strokes = drawing.strokes.map((one) => (drawing.hasPressure ? one : { ...one, pressures: [] }));
    this.#store.edit({ strokes }, drawing.step);
  }
}
