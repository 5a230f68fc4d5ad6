// The project that is open: its session in a worker, its saving, and a new worker if that one dies.

import { showError } from "./errors.js";
import { Queue } from "./queue.js";
import { Remote, succeeded } from "./remote.js";
import { Saver } from "./saver.js";

/** @typedef {{name: string, file: Blob, mark: string | null}} Project Without a mark, it is not stored yet. */

export const TOO_LARGE =
  "If the work is too large for a browser, download the project and open it with “motex studio”.";

/** Says "change" when the state has changed without a request of the page's. */
export class Work extends EventTarget {
  /** @type {import("./server.js").State | null} As the session last gave it. */
  #state = null;
  /** @type {Queue | null} Null while there is no session. */
  #queue = null;
  /** @type {Promise<Queue>} */
  #ready;
  /** Whether a picture has been made since the session was last recovered. */
  #isSound = true;

  /**
   * @param {Project} project
   * @param {number} revision Beyond any that the page has seen.
   */
  constructor(project, revision) {
    super();
    this.revision = revision;
    this.saver = new Saver(project, () => this.#fetchProject());
    this.saver.addEventListener("change", () => this.dispatchEvent(new Event("change")));
    this.#ready = this.#start();
  }

  /** Rejects if the project cannot be opened. */
  async opened() {
    await this.#ready;
    return this;
  }

  get progress() {
    return this.#queue?.remote.progress ?? 1;
  }

  /**
   * Gives null for work that was cancelled.
   * @param {string} method
   * @param {string} path
   * @param {string | Blob} [body]
   */
  async ask(method, path, body) {
    // Without a wait, so that a save gets ahead of the picture that is asked for next.
    const answer = await (this.#queue ?? (await this.#ready)).ask(method, path, body);
    this.#isSound ||= path.startsWith("view?") && answer?.status === 200;
    return answer;
  }

  /** The session's state, as it is known without waiting for a picture. */
  get stateMeanwhile() {
    return this.#queue?.isDrawing && this.#state ? this.withSaving(this.#state) : null;
  }

  /**
   * Adds what only the page knows.
   * @param {import("./server.js").State} state
   */
  withSaving(state) {
    this.#state = state;
    const { name, isSaved, failure, notice } = this.saver;
    return { ...state, project: { name, isSaved, failure }, notice: notice ?? state.notice };
  }

  /** The project as it is now, or as it was last saved if there is no session. */
  file() {
    return this.#fetchProject().then(
      (answer) => new Blob([answer.body]),
      () => this.saver.file,
    );
  }

  cancel() {
    this.#queue?.cancelPictures();
  }

  close() {
    this.saver.stop();
    this.#queue?.remote.end();
  }

  async #fetchProject() {
    const answer = await this.ask("GET", "project");
    if (!answer) throw new Error("only pictures are cancelled");
    return succeeded(answer);
  }

  async #start() {
    const remote = new Remote();
    const opened = await remote.open(this.saver.name, this.saver.file, this.revision).catch((error) => {
      remote.end();
      throw error;
    });
    remote.onDeath = (death) => this.#recover(death);
    this.#queue = new Queue(remote, opened, (answer) => {
      this.revision = answer.revision;
      this.saver.noticed(answer);
    });
    this.saver.opened(opened);
    return this.#queue;
  }

  /** @param {Error} death */
  async #recover(death) {
    // A new revision makes the page ask for its picture. If that was the cause, once is enough.
    this.revision += Number(this.#isSound);
    [this.#queue, this.#state, this.#isSound] = [null, null, false];
    this.#ready = this.#start();
    const outcome = await this.#ready.then(
      () => "The work is back as it was last saved.",
      () => "It could not be started again; reload the page.",
    );
    showError("worker", `motex stopped: ${death.message}. ${outcome} ${TOO_LARGE}`);
    this.dispatchEvent(new Event("change"));
  }
}
