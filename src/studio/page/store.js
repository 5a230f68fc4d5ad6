// The page's copy of the server's state, and the changes on their way there, in order.

import { clearErrors, showError } from "./errors.js";
import * as server from "./server.js";

const POLL_MS = 700;

/** @typedef {{path: "edit" | "undo" | "redo" | "go-back" | "seen", body?: string, step?: string}} Change */

/** Names a gesture. All of its changes are one step for undo. */
export const newStep = () => Math.random().toString(36).slice(2);

/** Says "state" when the controls should show it, and "revision" when the picture is out of date. */
export class Store extends EventTarget {
  /** @type {Change[]} */
  #waiting = [];
  /** @type {Promise<void> | null} */
  #sending = null;

  /** @param {server.State} state */
  constructor(state) {
    super();
    this.state = state;
    // Other tabs may change it too.
    setInterval(() => this.refresh(), POLL_MS);
    server.changes.addEventListener("change", () => this.refresh());
  }

  /** Those in use, in the recipe's order. */
  get sources() {
    return this.state.recipe.sources.flatMap((id) => this.state.sources.filter((source) => source.id === id));
  }

  /** Those that are part of the picture. */
  get activeSources() {
    return this.sources.filter((_, index) => !this.state.recipe.looks[index].isWaiting);
  }

  /**
   * The maps that any of these sources has, or is given.
   * @param {import("./server.js").Source[]} sources
   */
  mapsAmong(sources) {
    const addedTo = (/** @type {string[]} */ maps) => {
      if (maps.every((map) => ["color", "opacity"].includes(map)))
        return ["height", "normal", "roughness", "occlusion"];
      return maps.includes("height") || maps.includes("normal") ? ["height", "normal"] : [];
    };
    return sources.flatMap(({ maps }) => (this.state.recipe.estimate ? [...maps, ...addedTo(maps)] : maps));
  }

  /** Whether the server has all changes, and has saved them. */
  get isSaved() {
    return this.state.project.isSaved && !this.#sending;
  }

  /**
   * @param {unknown} edit One of those in editing.rs.
   * @param {string} [step]
   */
  edit(edit, step = newStep()) {
    if (server.connection.isUp && this.#waiting.at(-1)?.step === step) this.#waiting.pop();
    this.send({ path: "edit", body: JSON.stringify({ edit, step }), step });
  }

  /** @param {Change} change */
  send(change) {
    if (!server.connection.isUp) return;
    this.#waiting.push(change);
    this.#sending ??= this.#sendAll();
  }

  /** Resolves when the server has all changes. */
  async settled() {
    await this.#sending;
  }

  async refresh() {
    const state = await server.state().catch(() => null);
    if (state) this.adopt(state);
  }

  /** @param {server.State} state */
  adopt(state) {
    if (state.revision < this.state.revision) return;
    const isNew = state.revision > this.state.revision;
    // Changes to one project mean nothing to the next.
    if (state.session !== this.state.session) this.#waiting = [];
    this.state = state;
    if (state.project.failure) showError("saving", `The work is not saved: ${state.project.failure}`);
    else clearErrors("saving");
    if (!this.#sending) this.dispatchEvent(new Event("state"));
    if (isNew) this.dispatchEvent(new Event("revision"));
  }

  async #sendAll() {
    for (let change = this.#waiting.shift(); change; change = this.#waiting.shift()) {
      try {
        this.adopt(await server.change(change.path, change.body));
        clearErrors("action");
      } catch (error) {
        server.report("action", error);
        if (!(error instanceof server.Unreachable)) continue;
        this.#waiting.unshift(change);
        await new Promise((resume) => setTimeout(resume, POLL_MS));
      }
    }
    this.#sending = null;
    this.dispatchEvent(new Event("state"));
  }
}
