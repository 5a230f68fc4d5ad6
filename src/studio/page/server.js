/**
 * @typedef {[number, number]} Point
 * @typedef {{source: number, radius: number, softness: number, points: Point[]}} Stroke
 * @typedef {object} Recipe Everything that decides the picture.
 * @property {number[]} sources
 * @property {number[]} weights In per cent.
 * @property {Stroke[]} strokes
 * @property {number} width
 * @property {number} height
 * @property {number} seed
 * @typedef {{id: number, name: string, width: number, height: number}} Source
 * @typedef {{uploadBytes: number, sources: number, leastSide: number, mostSide: number}} Limits
 */

/** The server dropped the work, because newer work came or the artist asked. */
export class Cancelled extends Error {}

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function request(path, options) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("motex does not answer. Check that “motex studio” is still running.");
  });
  if (response.status === 409) throw new Cancelled();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * @param {string} path
 * @param {Recipe} recipe
 */
function send(path, recipe) {
  return request(path, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(recipe),
  });
}

/** @returns {Promise<{sources: Source[], recipe: Recipe, limits: Limits}>} */
export const state = async () => (await request("state")).json();
/** @returns {Promise<number>} */
export const progress = async () => (await request("progress")).json();
export const cancel = () => request("cancel", { method: "POST" });
/** @param {File} file */
export const upload = (file) =>
  request(`sources?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
/** @param {Source} source */
export const remove = (source) => request(`sources/${source.id}`, { method: "DELETE" });
/** @param {Source} source */
export const thumbnailUrl = (source) => `api/sources/${source.id}`;
/** @param {number} index */
export const downloadUrl = (index) => `api/export/${index}`;

/**
 * @param {Recipe} recipe
 * @returns {Promise<{command: string, files: string[]}>}
 */
export const exportFiles = async (recipe) => (await send("export", recipe)).json();

/**
 * @param {"preview" | "exact"} kind
 * @param {Recipe} recipe
 */
export async function picture(kind, recipe) {
  const response = await send(kind, recipe);
  return new ImageData(
    new Uint8ClampedArray(await response.arrayBuffer()),
    Number(response.headers.get("x-width")),
  );
}
