// What is on show: the last sharp frame, and over it a rough one wherever that has changed since.

/** @typedef {import("./server.js").Frame} Frame */

/** Rough pixels along the side of a cell. */
export const CELL = 8;

export class Picture {
  /** @type {Frame | null} */
  sharp = null;
  /** One byte for each cell, set where the sharp frame is out of date. */
  stale = new Uint8Array();
  /** The rough frame of the sharp one's revision. */
  #anchor;

  /** @param {Frame} rough */
  constructor(rough) {
    this.rough = this.#anchor = rough;
    this.columns = Math.ceil(rough.images[0].width / CELL);
    this.rows = Math.ceil(rough.images[0].height / CELL);
    this.stale = new Uint8Array(this.columns * this.rows);
  }

  /** Of the best frame, over the picture's own. */
  get resolution() {
    const best = this.sharp?.revision === this.rough.revision ? this.sharp : this.rough;
    return best.images[0].width / best.full[0];
  }

  /**
   * Gives this picture, or a new one if the frame is of another kind.
   * @param {Frame} rough
   */
  withRough(rough) {
    const kind = (/** @type {Frame} */ frame) => `${frame.view} ${frame.full} ${frame.images[0].width}`;
    if (!this.sharp || kind(rough) !== kind(this.rough)) return new Picture(rough);
    this.rough = rough;
    this.stale = new Uint8Array(this.stale.length);
    for (const [index, image] of rough.images.entries()) this.#markChanges(image, this.#anchor.images[index]);
    return this;
  }

  /** @param {Frame} sharp */
  sharpen(sharp) {
    if (sharp.revision !== this.rough.revision || sharp.view !== this.rough.view) return;
    [this.sharp, this.#anchor, this.stale] = [sharp, this.rough, new Uint8Array(this.stale.length)];
  }

  /**
   * @param {ImageData} image
   * @param {ImageData} before
   */
  #markChanges({ data, width, height }, before) {
    const [now, then] = [data, before.data].map(
      (bytes) => new Uint32Array(bytes.buffer, bytes.byteOffset, width * height),
    );
    for (let y = 0; y < height; y += 1) {
      const first = Math.floor(y / CELL) * this.columns;
      for (let x = 0; x < width; x += 1) {
        if (now[y * width + x] !== then[y * width + x]) this.stale[first + Math.floor(x / CELL)] = 1;
      }
    }
  }
}
