// The weight pad: the sources at its corners, and a puck between them.

import { arrow, button, element, find, onDrag } from "./dom.js";
import { showThumbnail } from "./server.js";
import { newStep } from "./store.js";

/** @typedef {import("./server.js").Point} Point */

const KEY_STEP = 0.04;

/**
 * Each source's place on the pad, and the sources in the order that goes round it.
 * @param {number} count
 * @returns {{corners: Point[], ring: number[]}}
 */
function layout(count) {
  const ring = [...Array(count).keys()];
  if (count === 2) return { corners: ring.map((index) => [index, 0.5]), ring };
  if (count === 4) return { corners: ring.map((index) => [index % 2, index >> 1]), ring: [0, 1, 3, 2] };
  const angle = (/** @type {number} */ index) => (-2 * Math.PI * index) / count;
  const middle = count === 3 ? 0.62 : 0.5;
  return {
    corners: ring.map((index) => [
      0.5 + 0.55 * Math.sin(angle(index)),
      middle - 0.55 * Math.cos(angle(index)),
    ]),
    ring,
  };
}

/**
 * Wachspress coordinates: barycentric in the triangle, bilinear in the square. A point outside
 * takes those of the nearest point on the border.
 * @param {Point} point
 * @param {number} count
 */
function weightsAt([x, y], count) {
  const { corners, ring } = layout(count);
  const edges = ring.map((from, place) => {
    const to = ring[(place + 1) % count];
    const [[ax, ay], [bx, by]] = [corners[from], corners[to]];
    const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2);
    const share = Math.min(Math.max(along, 0), 1);
    const distance = Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
    return { from, to, share, distance, area: (ax - x) * (by - y) - (ay - y) * (bx - x) };
  });
  const weights = corners.map(() => 0);
  if (edges.every((edge) => edge.area * edges[0].area > 1e-9)) {
    for (const [place, edge] of edges.entries())
      weights[edge.to] = 1 / (edge.area * edges[(place + 1) % count].area);
  } else {
    const nearest = edges.reduce((best, edge) => (edge.distance < best.distance ? edge : best));
    [weights[nearest.from], weights[nearest.to]] = [1 - nearest.share, nearest.share];
  }
  return weights;
}

export class Pad {
  #count = 0;
  /** @type {Point} */
  #puck = [0.5, 0.5];

  /** @param {(weights: number[], step: string) => void} onMove */
  constructor(onMove) {
    let step = "";
    const drag = (/** @type {PointerEvent} */ event, /** @type {boolean} */ isFirst) => {
      const box = element("pad").getBoundingClientRect();
      if (isFirst) step = newStep();
      onMove(
        weightsAt([(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height], this.#count),
        step,
      );
    };
    onDrag(element("pad"), drag, () => button("puck").focus());
    button("puck").addEventListener("keydown", (event) => {
      const [way, [x, y]] = [arrow(event), this.#puck];
      if (!way) return;
      event.preventDefault();
      onMove(weightsAt([x + way[0] * KEY_STEP, y + way[1] * KEY_STEP], this.#count), newStep());
    });
  }

  /** @param {import("./server.js").Source[]} sources */
  build(sources) {
    const { corners, ring } = layout(sources.length);
    this.#count = sources.length;
    element("pad").hidden = sources.length < 2;
    element("pad").classList.toggle("strip", sources.length === 2);
    find("#outline", SVGElement).setAttribute(
      "points",
      ring.map((index) => corners[index].join(",")).join(" "),
    );
    const corner = (/** @type {import("./server.js").Source} */ source, /** @type {number} */ index) => {
      const image = Object.assign(new Image(), {
        alt: "",
        title: source.name,
        draggable: false,
      });
      showThumbnail(image, source);
      place(image, corners[index]);
      return image;
    };
    element("corners").replaceChildren(...sources.map(corner));
  }

  /** @param {number[]} weights In per cent. */
  show(weights) {
    const { corners } = layout(weights.length);
    const mean = (/** @type {number} */ axis) =>
      corners.reduce((sum, corner, index) => sum + corner[axis] * weights[index], 0) / 100;
    this.#puck = [mean(0), mean(1)];
    place(button("puck"), this.#puck);
  }
}

/**
 * @param {HTMLElement} item
 * @param {Point} point
 */
function place(item, [x, y]) {
  Object.assign(item.style, { left: `${100 * x}%`, top: `${100 * y}%` });
}
