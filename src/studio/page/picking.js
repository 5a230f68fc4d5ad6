// Which place of the picture a point of the stage shows. This follows the fragment shader, ray for ray.

/**
 * @typedef {import("./server.js").Point} Point
 * @typedef {import("./flat.js").Framing} Framing
 * @typedef {{room: Point, tilt: number, eyeDistance: number}} Camera Lengths are in the stage's pixels.
 */

export const MARCHING_STEPS = 32;
/** The sphere's radius, over the shorter side of all tiles. */
export const SPHERE_RADIUS = 0.48;
/** So many of those sides go half way round the sphere. */
export const SIDES_PER_HALF_TURN = 1.5;

/**
 * Where a point of the stage would lie if the plane did not tilt, and had no relief.
 * @param {Point} point
 * @param {Camera} camera
 * @returns {Point}
 */
export function onPlane([x, y], { room: [width, height], tilt, eyeDistance }) {
  const stretch = eyeDistance / (eyeDistance * Math.cos(tilt) + (y - height / 2) * Math.sin(tilt));
  return [width / 2 + (x - width / 2) * Math.cos(tilt) * stretch, height / 2 + (y - height / 2) * stretch];
}

/**
 * In pictures from the top left corner: where the eye's ray first meets the relief.
 * @param {Point} point
 * @param {Camera} camera
 * @param {Framing} framing
 * @param {import("./server.js").Frame} frame Of the lit view, if the plane tilts.
 * @returns {Point}
 */
export function placeOnPlane(point, camera, { origin, extent, tiles }, frame) {
  const [{ room, tilt, eyeDistance }, [x, y]] = [camera, onPlane(point, camera)];
  const depth = (frame.depth * extent[0]) / frame.full[0];
  const eye = [room[0] / 2 - x, room[1] / 2 + eyeDistance * Math.sin(tilt) - y, eyeDistance * Math.cos(tilt)];
  /** @type {(level: number) => Point} The ray's place at a level, from -0.5 at the lowest height to 0.5. */
  const placeAt = (level) => [
    (x + (level * depth * eye[0]) / eye[2] - origin[0]) / extent[0],
    (y + (level * depth * eye[1]) / eye[2] - origin[1]) / extent[1],
  ];
  if (tilt === 0) return placeAt(0);
  let above = 0;
  for (let step = 1; step <= MARCHING_STEPS; step += 1) {
    const level = 0.5 - step / MARCHING_STEPS;
    const place = placeAt(level);
    const gap = level - heightAt(place, frame.images[2]);
    if (gap <= 0 && place.every((at) => at >= 0 && at < tiles))
      return placeAt(level + (above > 0 ? gap / (gap - above) : 0) / MARCHING_STEPS);
    above = gap;
  }
  return placeAt(-0.5);
}

/**
 * From -0.5 to 0.5.
 * @param {Point} place
 * @param {ImageData} surface With the height as its alpha.
 */
function heightAt([x, y], { data, width, height }) {
  const [column, row] = [(x - Math.floor(x)) * width, (y - Math.floor(y)) * height].map(Math.floor);
  return data[4 * (row * width + column) + 3] / 255 - 0.5;
}

/**
 * In pictures from the top left corner, or null beside the sphere.
 * @param {Point} point
 * @param {Framing} framing
 * @param {number} spin
 * @returns {Point | null}
 */
export function placeOnSphere(point, { origin, extent, tiles }, spin) {
  const span = tiles * Math.min(...extent);
  const [x, y] = [0, 1].map(
    (axis) => (point[axis] - origin[axis] - (tiles * extent[axis]) / 2) / (SPHERE_RADIUS * span),
  );
  if (Math.hypot(x, y) > 1) return null;
  const angles = [Math.atan2(x, Math.sqrt(1 - x * x - y * y)) - spin, Math.asin(y)];
  const along = (/** @type {number} */ axis) =>
    0.5 + ((angles[axis] / Math.PI) * SIDES_PER_HALF_TURN * span) / extent[axis];
  return [along(0), along(1)];
}
