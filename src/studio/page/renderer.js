// Keeps the picture in step with the recipe: previews while the hand moves, the exact one when it rests.

import { element, find, showError } from "./dom.js";
import * as server from "./server.js";

const REST_MS = 400;
const POLL_MS = 150;

export class Renderer {
  /** Counts changes, so that an answer to an earlier recipe is known for stale. */
  #version = 0;
  #isPreviewing = false;
  #isHeld = false;
  #restTimer = 0;
  #jobs = 0;
  #recipe;
  #show;

  /**
   * @param {server.Recipe} recipe Changed in place by the controls.
   * @param {(picture: ImageData | null) => void} show
   */
  constructor(recipe, show) {
    this.#recipe = recipe;
    this.#show = show;
  }

  /** Only one preview is ever under way; changes in the meantime fold into the next. */
  async changed() {
    this.#version += 1;
    clearTimeout(this.#restTimer);
    if (this.#isPreviewing) return;
    this.#isPreviewing = true;
    this.#setStatus("preview", "Preview");
    let [shown, isSound] = [-1, false];
    while (shown !== this.#version) {
      shown = this.#version;
      const isEmpty = this.#recipe.sources.length === 0;
      const picture = isEmpty ? null : await this.watch(server.picture("preview", this.#recipe));
      if (picture !== undefined) this.#show(picture);
      if (isEmpty) this.#setStatus("empty", "");
      isSound = Boolean(picture);
    }
    this.#isPreviewing = false;
    if (isSound) this.#awaitRest();
  }

  /**
   * While a stroke is being drawn, a pause is not a rest.
   * @param {boolean} isHeld
   */
  hold(isHeld) {
    this.#isHeld = isHeld;
  }

  /**
   * Shows progress for work that takes a while. Gives undefined if the work failed or was cancelled.
   * @template T
   * @param {Promise<T>} work
   * @returns {Promise<T | undefined>}
   */
  async watch(work) {
    const version = this.#version;
    this.#jobs += 1;
    const poll = setInterval(async () => {
      const done = await server.progress().catch(() => 0);
      find("#progress", HTMLProgressElement).value = done;
      element("busy").hidden = this.#jobs === 0;
    }, POLL_MS);
    try {
      return await work;
    } catch (error) {
      if (!(error instanceof server.Cancelled)) showError(error);
      if (version === this.#version) this.#setStatus("stopped", "Stopped; change anything to go on");
      return undefined;
    } finally {
      clearInterval(poll);
      this.#jobs -= 1;
      if (this.#jobs === 0) element("busy").hidden = true;
    }
  }

  #awaitRest() {
    this.#restTimer = setTimeout(() => (this.#isHeld ? this.#awaitRest() : this.#refine()), REST_MS);
  }

  async #refine() {
    const version = this.#version;
    this.#setStatus("refining", "Refining…");
    const picture = await this.watch(server.picture("exact", this.#recipe));
    if (!picture || version !== this.#version) return;
    this.#show(picture);
    this.#setStatus("exact", `${picture.width} × ${picture.height}`);
  }

  /**
   * @param {string} state
   * @param {string} words
   */
  #setStatus(state, words) {
    element("status").dataset.state = state;
    element("status").textContent = words;
  }
}
