// One map as it is, on a 2D canvas.

import { find } from "./dom.js";
import { CELL } from "./picture.js";

/**
 * @typedef {object} Framing Where the picture lies, in the canvas's pixels.
 * @property {import("./server.js").Point} origin
 * @property {import("./server.js").Point} extent Of one tile.
 * @property {number} tiles Along a side.
 */

/** @type {WeakMap<ImageData, OffscreenCanvas>} */
const canvases = new WeakMap();

/** @param {ImageData} image */
function drawable(image) {
  const known = canvases.get(image);
  if (known) return known;
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  canvases.set(image, canvas);
  return canvas;
}

const CHECKS = drawable(
  new ImageData(
    Uint8ClampedArray.from({ length: 4 * 256 }, (_, at) =>
      at % 4 === 3 ? 255 : ((at >> 5) ^ (at >> 9)) & 1 ? 51 : 68,
    ),
    16,
  ),
);

export class FlatView {
  canvas = find("#picture", HTMLCanvasElement);

  /**
   * @param {import("./picture.js").Picture} picture
   * @param {Framing} framing
   */
  draw(picture, { origin, extent, tiles }) {
    const context = this.canvas.getContext("2d");
    if (!context) return;
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.fillStyle = context.createPattern(CHECKS, "repeat") ?? "";
    const edge = (/** @type {number} */ axis, /** @type {number} */ at) =>
      Math.round(origin[axis] + at * extent[axis]);
    for (let tile = 0; tile < tiles ** 2; tile += 1) {
      const [column, row] = [tile % tiles, Math.floor(tile / tiles)];
      /** @type {(left: number, top: number, right: number, bottom: number) => [number, number, number, number]} */
      const box = (left, top, right, bottom) => {
        const [x, y] = [edge(0, column + left), edge(1, row + top)];
        return [x, y, edge(0, column + Math.min(right, 1)) - x, edge(1, row + Math.min(bottom, 1)) - y];
      };
      const show = (/** @type {import("./server.js").Frame} */ { images: [image], full }) => {
        // Far enough in, an artist wants to see the pixels.
        context.imageSmoothingEnabled = image.width < full[0] || extent[0] < 3 * image.width;
        context.imageSmoothingQuality = extent[0] < image.width ? "medium" : "low";
        context.fillRect(...box(0, 0, 1, 1));
        context.drawImage(drawable(image), ...box(0, 0, 1, 1));
      };
      show(picture.sharp ?? picture.rough);
      if (!picture.stale.includes(1)) continue;
      const { width, height } = picture.rough.images[0];
      context.save();
      context.beginPath();
      for (const [left, right, y] of staleRuns(picture)) {
        context.rect(
          ...box(
            (left * CELL) / width,
            (y * CELL) / height,
            (right * CELL) / width,
            ((y + 1) * CELL) / height,
          ),
        );
      }
      context.clip();
      show(picture.rough);
      context.restore();
    }
  }
}

/**
 * Each run of stale cells in a row: its first cell, the one after its last, and the row.
 * @param {import("./picture.js").Picture} picture
 */
function* staleRuns({ stale, columns, rows }) {
  for (let y = 0; y < rows; y += 1) {
    const row = [...stale.subarray(y * columns, (y + 1) * columns), 0];
    for (let left = row.indexOf(1); left >= 0; left = row.indexOf(1, row.indexOf(0, left)))
      yield [left, row.indexOf(0, left), y];
  }
}
