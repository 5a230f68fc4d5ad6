// The worker that holds a session. It takes one message at a time, from `remote.js`.

import { instantiate } from "./module.js";

/** Looking at the ticket takes up to a millisecond, and waiting for the look delays a stroke. */
const LOOKING_MS = 15;

/** @type {Awaited<ReturnType<typeof instantiate>>} */
let handle;
/** @type {string | undefined} */
let ticket;
let lastLook = 0;

/**
 * A busy worker gets no messages, and shared memory needs headers that a plain file host does not send. So long work
 * comes with a ticket: the address of a blob, which the page revokes to interrupt it, and which can be read in a call.
 * @param {string} address
 */
function isRevoked(address) {
  try {
    const request = new XMLHttpRequest();
    request.open("GET", address, false);
    request.send();
    return false;
  } catch {
    return true;
  }
}

/** @param {number} progress */
function isInterrupted(progress) {
  if (performance.now() - lastLook < LOOKING_MS) return false;
  postMessage({ progress });
  const isOver = ticket !== undefined && isRevoked(ticket);
  lastLook = performance.now();
  return isOver;
}

/**
 * The lock is held for as long as this worker lives, which lets the page notice a silent end.
 * @param {string} name
 */
const holdLock = (name) =>
  new Promise((held) => {
    if (!navigator.locks) return held(false);
    navigator.locks.request(name, () => new Promise(() => held(true))).catch(() => held(false));
  });

addEventListener("message", async (/** @type {MessageEvent} */ { data }) => {
  try {
    if (data.compiled) {
      handle = await instantiate(data.compiled, isInterrupted);
      postMessage({ holdsLock: await holdLock(data.lock) });
    }
    const body = new Uint8Array(await data.body.arrayBuffer());
    [ticket, lastLook] = [data.ticket, performance.now()];
    const answer = handle(data.head, body);
    postMessage({ answer }, { transfer: [answer.body.buffer] });
  } catch (error) {
    // Without a panic's words, the module has stopped for want of memory.
    const isSilent = error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
    postMessage({ failure: isSilent ? "it ran out of memory" : String(error) });
  }
});
