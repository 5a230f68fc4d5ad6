// The requests, and the shapes of their answers.

import { clearErrors, showError } from "./errors.js";
import { transport } from "./transport.js";

/**
 * @typedef {[number, number]} Point
 * @typedef {{source: number | null, radius: number, softness: number, opacity: number, area?: Point, points: Point[], pressures: number[]}} Stroke
 * @typedef {{hollows: number, patch_size: number, thickness: number}} Lying
 * @typedef {{lie: string | null, hollows: number | null, patch_size: number | null, thickness: number | null, tint: string, brightness: number, roughness: number, elevation: number, relief: number, rotate: number | null, isHidden: boolean, isWaiting: boolean}} Look
 * @typedef {{name: string, format: string | null, preset: string | null, divisor: number, factor?: number}} Output
 * @typedef {object} Recipe Everything that decides the picture, but for the strokes.
 * @property {number[]} sources
 * @property {number[]} weights
 * @property {number[]} scales
 * @property {Look[]} looks
 * @property {number} width
 * @property {number} height
 * @property {number} seed
 * @property {string} mix
 * @property {number} softness
 * @property {string} pieces
 * @property {boolean} estimate
 * @property {Lying[]} lyings The values that hold for each source.
 * @property {number | null} keep
 * @property {boolean} isVaried Whether a gradient or masks give the weights.
 * @property {string} quality
 * @property {Output} export
 * @typedef {{id: number, name: string, width: number, height: number, isMaterial: boolean, maps: string[], notes: string[]}} Source
 * @typedef {{value: string, title: string}} Choice
 * @typedef {object} State
 * @property {string} session
 * @property {number} revision
 * @property {Recipe} recipe
 * @property {number} strokes
 * @property {Source[]} sources With those that undo could bring back.
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {{name: string, isSaved: boolean, failure: string | null}} project
 * @property {string[]} notes On the latest layout.
 * @property {string | null} notice What the artist has to be told once.
 * @property {number[][]} tints
 * @property {{endings: string[], written: Choice[], presets: Choice[]}} formats
 * @property {{dropBytes: number, sources: number, leastSide: number, mostSide: number}} limits
 * @typedef {"rough" | "fine" | "exact"} Detail
 * @typedef {object} Frame A view of one revision, at some resolution.
 * @property {string} view
 * @property {number} revision
 * @property {Point} full The picture's own size.
 * @property {number} depth The pixels from the lowest height to the highest.
 * @property {ImageData[]} images Three for the lit view, else one.
 * @typedef {{method?: string, body?: string | Blob, headers?: Record<string, string>}} Options
 * @typedef {object} Transport How requests reach the session.
 * @property {(path: string, options: Options) => Promise<Response>} carry
 * @property {(path: string) => Promise<string>} urlOf An address for an image or a link.
 * @property {(file: File) => Promise<void>} openProject
 * @property {EventTarget} changes Says "change" when it knows that the state has.
 */

/** The server dropped the work, because newer work came or the artist asked. */
export class Cancelled extends Error {}
/** An error of this kind is on show already, until motex answers again. */
export class Unreachable extends Error {}

let session = "";

/** Says "change" when motex stops answering, or answers again. */
export const connection = Object.assign(new EventTarget(), { isUp: true });

/** @param {boolean} isUp */
function setConnection(isUp) {
  if (isUp === connection.isUp) return;
  connection.isUp = isUp;
  connection.dispatchEvent(new Event("change"));
}

/**
 * @param {string} path
 * @param {Options} [options]
 */
async function request(path, options) {
  const headers = { "content-type": "application/json", ...(session && { "x-session": session }) };
  const response = await transport.carry(path, { ...options, headers }).catch(() => {
    const error = new Unreachable(
      "motex does not answer. Check that “motex studio” is still running. Nothing can be changed until it does.",
    );
    showError("connection", error);
    setConnection(false);
    throw error;
  });
  clearErrors("connection");
  setConnection(true);
  if (response.status === 410) location.reload();
  if (response.status === 409 || response.status === 410) throw new Cancelled();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * Shows a failure, unless it needs no words or has them already.
 * @param {string} cause
 * @param {unknown} error
 */
export function report(cause, error) {
  if (!(error instanceof Cancelled || error instanceof Unreachable)) showError(cause, error);
}

/** @returns {Promise<State>} */
export async function state() {
  const latest = await (await request("brief")).json();
  session = latest.session;
  return latest;
}

/**
 * @param {"edit" | "undo" | "redo" | "go-back" | "seen" | `drop?${string}` | `mask?${string}`} path
 * @param {string | Blob} [body]
 * @returns {Promise<State>}
 */
export const change = async (path, body) => (await request(path, { method: "POST", body })).json();
/** @returns {Promise<number>} */
export const progress = async () => (await request("progress")).json();
export const cancel = () => request("cancel", { method: "POST" });
/** @returns {Promise<{files: string[], losses: string[], command: string | null}>} */
export const finish = async () => (await request("finish", { method: "POST" })).json();
/** @type {(image: HTMLImageElement, source: Source) => Promise<void>} */
export const showThumbnail = async (image, source) => {
  image.src = await transport.urlOf(`sources/${source.id}`);
};
/** @param {number} index */
export const downloadUrl = (index) => transport.urlOf(`export/${index}`);
export const { openProject, changes } = transport;

/**
 * @param {string} view
 * @param {Detail} detail
 * @returns {Promise<Frame>}
 */
export async function frame(view, detail) {
  const response = await request(`view?${new URLSearchParams({ view, detail })}`);
  const { width, height, full, revision, depth } = JSON.parse(response.headers.get("x-picture") ?? "");
  const [bytes, length] = [await response.arrayBuffer(), 4 * width * height];
  const image = (/** @type {unknown} */ _, /** @type {number} */ index) =>
    new ImageData(new Uint8ClampedArray(bytes, index * length, length), width);
  return { view, revision, full, depth, images: Array.from({ length: bytes.byteLength / length }, image) };
}
