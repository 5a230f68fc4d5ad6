// Calls into the WebAssembly module. `web/src/lib.rs` is the other side, and `src/studio/worker.rs` reads the heads.

/**
 * @typedef {{open: {name: string, session: string, revision: number, memory: number}}} Opening
 *   The body is a project, or empty for a new one. `memory` is the bytes that may be used.
 * @typedef {{request: {method: string, path: string}}} Asking
 * @typedef {object} Answer
 * @property {number} status As in HTTP.
 * @property {Record<string, string>} headers
 * @property {Uint8Array<ArrayBuffer>} body
 * @property {number} revision
 * @property {number} layouts With the revision, this tells whether there is more to save.
 * @property {boolean} isLaidOut False if the next picture has a synthesis to wait for.
 * @property {number} milliseconds That the session took.
 */

/**
 * Gives a function that handles one message. Once that has thrown, the module is of no more use.
 * @param {WebAssembly.Module} compiled
 * @param {(progress: number) => boolean} isInterrupted Asked between the steps of long work.
 * @returns {Promise<(head: Opening | Asking, body: Uint8Array) => Answer>}
 */
export async function instantiate(compiled, isInterrupted) {
  /** @type {Uint8Array[]} */
  let message = [];
  /** @type {Answer[]} */
  const answers = [];
  // Addresses beyond 2 GiB arrive as negative numbers.
  const bytesAt = (/** @type {number} */ address, /** @type {number} */ length) =>
    new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
  const textAt = (/** @type {number} */ address, /** @type {number} */ length) =>
    new TextDecoder().decode(bytesAt(address, length));
  /** @type {Record<string, (...numbers: number[]) => unknown>} */
  const host = {
    copy_message: (...addresses) => {
      for (const [index, part] of message.entries()) bytesAt(addresses[index], part.length).set(part);
    },
    reply: (head, headLength, body, bodyLength) =>
      answers.push({ ...JSON.parse(textAt(head, headLength)), body: bytesAt(body, bodyLength).slice() }),
    report_panic: (text, length) => {
      throw new Error(textAt(text, length));
    },
    is_interrupted: isInterrupted,
  };
  /** @type {WebAssembly.Imports} */
  const imports = {};
  for (const { module, name } of WebAssembly.Module.imports(compiled)) {
    // The zip crate links in wasm-bindgen for random numbers, which nothing here draws.
    const missing = () => {
      throw new Error(`the page does not provide ${name}`);
    };
    imports[module] = { ...imports[module], [name]: host[name] ?? missing };
  }
  const { exports } = await WebAssembly.instantiate(compiled, imports);
  const memory = /** @type {WebAssembly.Memory} */ (exports.memory);
  const receive = /** @type {(headLength: number, bodyLength: number) => void} */ (exports.receive);
  return (head, body) => {
    message = [new TextEncoder().encode(JSON.stringify(head)), body];
    const start = performance.now();
    receive(message[0].length, body.length);
    message = [];
    return { ...answers.splice(0)[0], milliseconds: performance.now() - start };
  };
}
