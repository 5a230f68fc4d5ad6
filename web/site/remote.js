// A session in a worker, as the page sees it.

/** @typedef {import("./module.js").Answer} Answer */

/** WebAssembly can address 4 GiB. The rest is for the gaps between allocations. */
const MOST_BYTES = 3 * 2 ** 30;

/** The worker has ended, and its session with it. */
export class Died extends Error {}

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiling;

/** Not as a stream, since that needs a content type that some hosts do not send. */
async function compile() {
  const response = await fetch("motex.wasm");
  if (!response.ok) throw new Error(`motex.wasm could not be loaded (${response.status}); reload the page.`);
  return WebAssembly.compile(await response.arrayBuffer()).catch((cause) => {
    throw new Error(`This browser cannot run motex (${cause.message}); update it, or install motex.`);
  });
}

/** Half of the device's memory, where the browser tells that. */
function allowedBytes() {
  const gibibytes = "deviceMemory" in navigator ? Number(navigator.deviceMemory) : Infinity;
  return Math.floor(Math.min(MOST_BYTES, gibibytes * 2 ** 29));
}

export class Remote {
  id = Math.random().toString(36).slice(2);
  /** The share that is done of the work under way. It is 1 where that is not known. */
  progress = 1;
  /** Called if the worker ends by itself. */
  onDeath = (/** @type {Died} */ _) => {};
  #worker = new Worker("worker.js", { type: "module" });
  /** @type {{resolve: (answer: Answer) => void, reject: (error: Died) => void} | null} */
  #awaited = null;
  /** @type {Died | null} */
  #death = null;

  constructor() {
    this.#worker.addEventListener("error", (event) => this.#die(event.message ?? "its worker did not start"));
    this.#worker.addEventListener("message", ({ data }) => {
      if (data.holdsLock) navigator.locks.request(this.id, () => this.#die("the browser ended its worker"));
      if (data.progress !== undefined) this.progress = data.progress;
      if (data.failure) this.#die(data.failure);
      if (data.answer) this.#awaited?.resolve(data.answer);
    });
  }

  /**
   * @param {string} name
   * @param {Blob} project Empty for a new one.
   * @param {number} revision The one to count on from.
   */
  async open(name, project, revision) {
    compiling ??= compile();
    const head = { open: { name, session: this.id, revision, memory: allowedBytes() } };
    return succeeded(await this.#post({ compiled: await compiling, lock: this.id, head, body: project }));
  }

  /**
   * The last request must have been answered.
   * @param {string} method
   * @param {string} path
   * @param {Blob} [body]
   * @param {string} [ticket] The address of a blob. Revoking it interrupts the work.
   */
  request(method, path, body = new Blob(), ticket = undefined) {
    this.progress = 1;
    return this.#post({ head: { request: { method, path } }, body, ticket });
  }

  /** Stops it at once, and frees its memory. */
  end() {
    this.onDeath = () => {};
    this.#die("it was ended");
  }

  /**
   * @param {object} message
   * @returns {Promise<Answer>}
   */
  #post(message) {
    return new Promise((resolve, reject) => {
      if (this.#death) return reject(this.#death);
      this.#awaited = { resolve, reject };
      this.#worker.postMessage(message);
    });
  }

  /** @param {string} cause */
  #die(cause) {
    if (this.#death) return;
    this.#death = new Died(cause);
    this.#worker.terminate();
    this.onDeath(this.#death);
    this.#awaited?.reject(this.#death);
  }
}

/**
 * Throws the words of a refusal.
 * @param {Answer} answer
 */
export function succeeded(answer) {
  if (answer.status !== 200) throw new Error(new TextDecoder().decode(answer.body));
  return answer;
}
