// Exports in a worker of their own. The artist works on meanwhile, and the memory comes back afterwards.

import { Died, Remote, succeeded } from "./remote.js";
import { TOO_LARGE } from "./work.js";

export class Exporter {
  /** @type {string[]} The addresses of the latest export's files. */
  urls = [];
  /** @type {Remote | null} */
  remote = null;

  /**
   * Gives the session's answer to `finish`, or null if it was cancelled.
   * @param {import("./work.js").Work} work
   */
  async finish(work) {
    const remote = new Remote();
    this.remote = remote;
    try {
      await remote.open(work.saver.name, await work.file(), 0);
      const answer = succeeded(await remote.request("POST", "finish"));
      const files = [];
      for (const index of JSON.parse(new TextDecoder().decode(answer.body)).files.keys())
        files.push(new Blob([succeeded(await remote.request("GET", `export/${index}`)).body]));
      for (const url of this.urls) URL.revokeObjectURL(url);
      this.urls = files.map((file) => URL.createObjectURL(file));
      return answer;
    } catch (error) {
      if (this.remote !== remote) return null;
      throw error instanceof Died ? new Error(`The export stopped: ${error.message}. ${TOO_LARGE}`) : error;
    } finally {
      if (this.remote === remote) this.cancel();
    }
  }

  cancel() {
    this.remote?.end();
    this.remote = null;
  }
}
