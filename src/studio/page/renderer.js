// Keeps the picture in step with the recipe: rough while the hand moves, and sharp when it rests.

import { element, find } from "./dom.js";
import { clearErrors } from "./errors.js";
import { Picture } from "./picture.js";
import * as server from "./server.js";

const REST_MS = 200;
const POLL_MS = 250;

export class Renderer {
  /** @type {Picture | null} */
  picture = null;
  /** While a stroke is being drawn, a pause is not a rest. */
  isHeld = false;
  /** Counts changes, so that an answer to an earlier wish is known for stale. */
  #version = 0;
  #isFetching = false;
  #restTimer = 0;
  #hasTriedExact = false;
  #jobs = 0;
  #host;

  /** @param {{view: () => string | null, resolution: () => number, draw: () => void}} host No view while there are no sources. */
  constructor(host) {
    this.#host = host;
  }

  /** Only one rough frame is ever under way; changes in the meantime fold into the next. */
  async changed() {
    this.#version += 1;
    clearTimeout(this.#restTimer);
    if (this.#isFetching) return;
    this.#isFetching = true;
    this.#setStatus("rough");
    let [shown, isSound] = [-1, false];
    while (shown !== this.#version) {
      shown = this.#version;
      const view = this.#host.view();
      const rough = view ? await this.watch("picture", server.frame(view, "rough")) : null;
      if (rough) this.picture = this.picture?.withRough(rough) ?? new Picture(rough);
      if (!view) this.picture = null;
      isSound = Boolean(rough);
      this.#host.draw();
    }
    [this.#isFetching, this.#hasTriedExact] = [false, false];
    if (isSound) this.#awaitRest("fine");
    else this.#setStatus(this.#host.view() ? "stopped" : "empty");
  }

  /** Fetches every pixel of a large picture once the zoom shows them. */
  zoomed() {
    const wanted = Math.min(this.#host.resolution(), 1);
    if (this.#hasTriedExact || this.#state !== "sharp" || (this.picture?.resolution ?? 1) >= wanted) return;
    this.#hasTriedExact = true;
    this.#awaitRest("exact");
  }

  /**
   * Shows progress for work that takes a while. Gives null if the work failed or was cancelled.
   * @template T
   * @param {string} cause
   * @param {Promise<T>} work
   */
  async watch(cause, work) {
    this.#jobs += 1;
    const poll = setInterval(async () => {
      const [done, bar] = [await server.progress().catch(() => 0), find("#progress", HTMLProgressElement)];
      if (done < 1) bar.value = done;
      else bar.removeAttribute("value");
      element("busy").hidden = this.#jobs === 0;
    }, POLL_MS);
    try {
      const result = await work;
      clearErrors(cause);
      return result;
    } catch (error) {
      server.report(cause, error);
      if (error instanceof server.Unreachable) this.#awaitConnection();
      return null;
    } finally {
      clearInterval(poll);
      this.#jobs -= 1;
      // The next job may be about to start, and Cancel must not slip from under the pointer.
      setTimeout(() => {
        if (this.#jobs === 0) element("busy").hidden = true;
      }, POLL_MS);
    }
  }

  #awaitConnection() {
    setTimeout(() => this.#state === "stopped" && this.changed(), 4 * POLL_MS);
  }

  /** @param {server.Detail} detail */
  #awaitRest(detail) {
    if (this.picture?.resolution === 1) return this.#setStatus("sharp");
    this.#setStatus("rough");
    this.#restTimer = setTimeout(
      () => (this.isHeld ? this.#awaitRest(detail) : this.#refine(detail)),
      REST_MS,
    );
  }

  /** @param {server.Detail} detail */
  async #refine(detail) {
    const [version, view] = [this.#version, this.picture?.rough.view ?? ""];
    const sharp = await server.frame(view, detail).catch((error) => server.report("picture", error));
    if (version !== this.#version) return;
    if (sharp) this.picture?.sharpen(sharp);
    this.#host.draw();
    this.#setStatus(sharp ? "sharp" : "stopped");
    this.zoomed();
  }

  get #state() {
    return element("status").dataset.state;
  }

  /** @param {"rough" | "sharp" | "stopped" | "empty"} state */
  #setStatus(state) {
    const size = this.picture?.rough.full.join(" × ") ?? "";
    const words = { rough: "Preview", sharp: size, stopped: "Stopped; change anything to go on", empty: "" };
    Object.assign(element("status").dataset, { state, revision: this.picture?.rough.revision });
    element("status").textContent = words[state];
  }
}
