// Saving one project as the work goes, as `src/studio/saving.rs` does natively.

import * as storage from "./storage.js";

/** Shorter than the rest after which the sharp picture is made, so that a save need not wait for that. */
const SHORTEST_PAUSE_MS = 150;
/** A hand that never rests is saved this often. */
const LONGEST_WAIT_MS = 5000;
/** A large project is saved less often, so that saving takes this share of the worker's time. */
const SHARE_OF_TIME = 0.1;

/** @typedef {import("./module.js").Answer} Answer */

/** @param {Answer} answer */
const versionOf = ({ revision, layouts }) => `${revision} ${layouts}`;

/** Says "change" when there is something new to show. */
export class Saver extends EventTarget {
  /** @type {string | null} */
  failure = null;
  /** @type {string | null} What the artist has to be told once. */
  notice = null;
  /** The session's version, and those of `file` and of what is stored. */
  #versions = { latest: "", fetched: "", stored: "" };
  #timer = 0;
  #pause = SHORTEST_PAUSE_MS;
  /** @type {number | null} */
  #unsavedSince = null;
  #saving = Promise.resolve();
  #mark;
  #fetch;

  /**
   * @param {{name: string, file: Blob, mark: string | null}} project Without a mark, it is not stored yet.
   * @param {() => Promise<Answer>} fetch Gives the project's file.
   */
  constructor({ name, file, mark }, fetch) {
    super();
    this.name = name;
    /** The last saved state. A new worker starts from it, even where nothing can be stored. */
    this.file = file;
    this.#mark = mark;
    this.#fetch = fetch;
  }

  get isSaved() {
    return this.#versions.stored === this.#versions.latest;
  }

  /**
   * A session has been opened from the file.
   * @param {Answer} answer
   */
  opened(answer) {
    const { fetched, stored } = this.#versions;
    const [version, isStored] = [versionOf(answer), this.#mark !== null && stored === fetched];
    this.#versions = { latest: version, fetched: version, stored: isStored ? version : "" };
    if (isStored) storage.thisTab.project = this.name;
    else this.save();
  }

  /** @param {Answer} answer */
  noticed(answer) {
    if (versionOf(answer) === this.#versions.latest) return;
    this.#versions.latest = versionOf(answer);
    this.#unsavedSince ??= performance.now();
    // The synthesis that comes next would hold the save up for seconds.
    if (!answer.isLaidOut) return void this.save();
    const left = this.#unsavedSince + Math.max(LONGEST_WAIT_MS, this.#pause) - performance.now();
    this.#saveIn(Math.min(this.#pause, left));
  }

  /** Resolves when the work so far is stored, or `failure` says why it is not. */
  save() {
    this.stop();
    this.#unsavedSince = null;
    const isFetched = this.#versions.fetched === this.#versions.latest;
    // A worker that dies meanwhile is reported where it is replaced.
    const fetching = isFetched ? null : this.#fetchFile().catch(() => {});
    this.#saving = this.#saving.then(() => fetching).then(() => this.#store());
    return this.#saving;
  }

  stop() {
    clearTimeout(this.#timer);
  }

  /** @param {number} milliseconds */
  #saveIn(milliseconds) {
    this.stop();
    this.#timer = setTimeout(() => this.save(), milliseconds);
  }

  async #fetchFile() {
    const answer = await this.#fetch();
    this.#pause = Math.max(SHORTEST_PAUSE_MS, answer.milliseconds / SHARE_OF_TIME);
    [this.file, this.#versions.fetched] = [new Blob([answer.body]), versionOf(answer)];
  }

  async #store() {
    const version = this.#versions.fetched;
    if (version === this.#versions.stored) return;
    try {
      const { name, mark } = await storage.put(this.name, this.file, this.#mark);
      if (name !== this.name && this.#mark !== null)
        this.notice = `Another tab has changed ${this.name}, so this tab’s work goes on as ${name}. Both are under Projects.`;
      [this.name, this.#mark, this.#versions.stored, this.failure] = [name, mark, version, null];
      storage.thisTab.project = name;
    } catch (error) {
      this.failure = storage.explain(error);
      this.#saveIn(LONGEST_WAIT_MS);
    }
    this.dispatchEvent(new Event("change"));
  }
}
