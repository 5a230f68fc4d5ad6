// The order in which a session with one thread takes requests. Natively they would run side by side.

/**
 * @typedef {import("./module.js").Answer} Answer
 * @typedef {object} Entry
 * @property {string} method
 * @property {string} path
 * @property {string | Blob} body
 * @property {number} revision When it was asked for.
 * @property {boolean} isCancelled
 * @property {(answer: Answer | null) => void} resolve
 * @property {(error: unknown) => void} reject
 */

/** These come with every move of the hand. They do not need a new layout, so one under way may as well finish. */
const HAND_EDITS = ["stroke", "strokes", "weights", "change", "softness", "export"];
const [QUICK, ROUGH, SHARP] = [0, 1, 2];

/** @param {Entry} entry */
function rankOf({ path }) {
  if (!path.startsWith("view?")) return QUICK;
  return path.includes("detail=rough") ? ROUGH : SHARP;
}

/**
 * @param {Entry} next
 * @param {Entry} running
 */
function interrupts(next, running) {
  const isChange = next.method === "POST";
  if (rankOf(running) === SHARP) return isChange || rankOf(next) === ROUGH;
  if (rankOf(running) === QUICK || !isChange || next.path === "seen") return false;
  const edit = next.path === "edit" ? JSON.parse(String(next.body)).edit : {};
  return !HAND_EDITS.some((kind) => Object.hasOwn(edit, kind));
}

export class Queue {
  /** @type {Entry[]} */
  #waiting = [];
  /** @type {{entry: Entry, ticket: string} | null} */
  #running = null;
  #onAnswer;

  /**
   * @param {import("./remote.js").Remote} remote
   * @param {Answer} opened
   * @param {(answer: Answer) => void} onAnswer
   */
  constructor(remote, opened, onAnswer) {
    this.remote = remote;
    this.latest = opened;
    this.#onAnswer = onAnswer;
  }

  /** Nothing changes meanwhile, and an answer may be seconds away. */
  get isDrawing() {
    return this.#running !== null && rankOf(this.#running.entry) !== QUICK;
  }

  /**
   * Gives null for a picture that was cancelled, or that a change has made stale.
   * @param {string} method
   * @param {string} path
   * @param {string | Blob} [body]
   * @returns {Promise<Answer | null>}
   */
  ask(method, path, body = "") {
    return new Promise((resolve, reject) => {
      const entry = {
        method,
        path,
        body,
        revision: this.latest.revision,
        isCancelled: false,
        resolve,
        reject,
      };
      this.#waiting.push(entry);
      if (!this.#running) this.#runAll();
      else if (interrupts(entry, this.#running.entry)) URL.revokeObjectURL(this.#running.ticket);
    });
  }

  cancelPictures() {
    for (const entry of this.#waiting) entry.isCancelled = rankOf(entry) !== QUICK;
    if (!this.#running || !this.isDrawing) return;
    this.#running.entry.isCancelled = true;
    URL.revokeObjectURL(this.#running.ticket);
  }

  async #runAll() {
    while (this.#waiting.length > 0) {
      const [entry] = this.#waiting.sort((a, b) => rankOf(a) - rankOf(b)).splice(0, 1);
      const isStale = rankOf(entry) === SHARP && entry.revision !== this.latest.revision;
      if (entry.isCancelled || isStale) entry.resolve(null);
      else await this.#run(entry).catch(entry.reject);
    }
    this.#running = null;
  }

  /** @param {Entry} entry */
  async #run(entry) {
    const ticket = URL.createObjectURL(new Blob(["go on"]));
    this.#running = { entry, ticket };
    const asking = this.remote.request(entry.method, entry.path, new Blob([entry.body]), ticket);
    this.latest = await asking.finally(() => URL.revokeObjectURL(ticket));
    this.#onAnswer(this.latest);
    // Interrupted work starts again, with the analyses and the layers that it had finished.
    if (this.latest.status === 409) this.#waiting.unshift(entry);
    else entry.resolve(this.latest);
  }
}
