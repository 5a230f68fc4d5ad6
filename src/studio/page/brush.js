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
  /** @type {{stroke: import("./server.js").Stroke, step: string} | null} */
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
    element("brush-hint").textContent =
      this.#tool === "brush" ? `Painting ${loaded?.name}` : "Back to the sliders’ mix";
    button("clear").disabled = this.#store.state.strokes === 0;
    this.#showCursor();
  }

  /** At first the last source, which is usually what goes on top. */
  get #loaded() {
    return this.#store.sources.find((source) => source.id === this.#source) ?? this.#store.sources.at(-1);
  }

  get #canPaint() {
    return (
      connection.isUp &&
      this.#store.sources.length > 1 &&
      !this.#stage.isSphere &&
      element("waiting").hidden === true
    );
  }

  get #isPainting() {
    return this.#tool !== "hand" && this.#canPaint;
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

  /**
   * The cursor in pictures from the top left corner.
   * @returns {Point}
   */
  get #place() {
    const { origin, extent } = this.#stage.framing;
    const point = this.#stage.onPlane(this.#cursor ?? [0, 0]);
    const along = (/** @type {number} */ axis) =>
      Number(((point[axis] - origin[axis]) / extent[axis]).toFixed(4));
    return [along(0), along(1)];
  }

  /** @param {boolean} isEraser Whatever the tool. */
  #begin(isEraser) {
    const [radius, softness, opacity] = ["radius", "feather", "opacity"].map((id) => input(id).valueAsNumber);
    const source = this.#tool === "brush" && !isEraser ? (this.#loaded?.id ?? null) : null;
    this.#drawing = {
      stroke: { source, radius, softness, opacity, points: [], pressures: [] },
      step: newStep(),
    };
    this.#extend();
  }

  /** Beside the picture the brush paints nothing, although strokes wrap around. */
  #extend() {
    if (!this.#drawing) return;
    const [{ stroke, step }, place, { tiles }] = [this.#drawing, this.#place, this.#stage.framing];
    const [point, last] = [place.map((at) => Math.min(Math.max(at, 0), tiles)), stroke.points.at(-1)];
    if (Math.hypot(point[0] - place[0], point[1] - place[1]) > stroke.radius) {
      this.#drawing = { stroke: { ...stroke, points: [], pressures: [] }, step: newStep() };
    } else if (!last || Math.hypot(point[0] - last[0], point[1] - last[1]) >= POINT_SPACING * stroke.radius) {
      stroke.points.push([point[0], point[1]]);
      if (this.#pressure !== null) stroke.pressures.push(Number(this.#pressure.toFixed(3)));
      this.#store.edit({ stroke }, step);
    }
  }
}
