// The weight pad and the list of sources: two views of the same weights.

import { arrow, button, element, find, onDrag } from "./dom.js";
import { thumbnailUrl } from "./server.js";

/**
 * @typedef {import("./server.js").Point} Point
 * @typedef {import("./server.js").Source} Source
 * @typedef {{change: () => void, pick: (source: Source) => void, remove: (source: Source) => void}} Listener
 */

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

/**
 * Percentages to one decimal, so that the exported command stays short. All zeros become equal.
 * @param {number[]} weights
 * @param {number} [total]
 */
export function percentages(weights, total = 100) {
  const sum = weights.reduce((a, b) => a + b, 0);
  return weights.map((weight) => Math.round(10 * total * (sum > 0 ? weight / sum : 1 / weights.length)) / 10);
}

export class WeightControls {
  #recipe;
  #listener;

  /**
   * @param {import("./server.js").Recipe} recipe
   * @param {Listener} listener
   */
  constructor(recipe, listener) {
    this.#recipe = recipe;
    this.#listener = listener;
    const moveTo = (/** @type {Point} */ point) =>
      this.#set(percentages(weightsAt(point, recipe.sources.length)));
    const drag = (/** @type {PointerEvent} */ event) => {
      const box = element("pad").getBoundingClientRect();
      moveTo([(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height]);
    };
    onDrag(element("pad"), drag, () => button("puck").focus());
    button("puck").addEventListener("keydown", (event) => {
      const [step, [x, y]] = [arrow(event), this.#puck()];
      if (!step) return;
      event.preventDefault();
      moveTo([x + step[0] * KEY_STEP, y + step[1] * KEY_STEP]);
    });
  }

  /** @param {Source[]} sources In the recipe's order. */
  build(sources) {
    const { corners, ring } = layout(sources.length);
    element("pad").hidden = sources.length < 2;
    element("pad").classList.toggle("strip", sources.length === 2);
    find("#outline", SVGElement).setAttribute(
      "points",
      ring.map((index) => corners[index].join(",")).join(" "),
    );
    const corner = (/** @type {Source} */ source, /** @type {number} */ index) => {
      const image = Object.assign(new Image(), {
        src: thumbnailUrl(source),
        alt: "",
        title: source.name,
        draggable: false,
      });
      place(image, corners[index]);
      return image;
    };
    element("corners").replaceChildren(...sources.map(corner));
    element("sources").replaceChildren(
      ...sources.map((source, index) => this.#row(source, index, sources.length)),
    );
    this.#refresh();
  }

  /**
   * @param {Source} source
   * @param {number} index
   * @param {number} count
   */
  #row(source, index, count) {
    const row = document.importNode(find("#source-row", HTMLTemplateElement).content, true);
    find("img", HTMLImageElement, row).src = thumbnailUrl(source);
    Object.assign(find(".name", HTMLElement, row), {
      textContent: source.name,
      title: `${source.name}, ${source.width} × ${source.height}`,
    });
    const [brush, remove] = [find(".brush", HTMLButtonElement, row), find(".remove", HTMLButtonElement, row)];
    brush.title = brush.ariaLabel = `Paint with ${source.name} (${index + 1})`;
    remove.title = remove.ariaLabel = `Remove ${source.name}`;
    brush.addEventListener("click", () => this.#listener.pick(source));
    remove.addEventListener("click", () => this.#listener.remove(source));
    for (const field of row.querySelectorAll("input")) {
      field.ariaLabel = `Weight of ${source.name}, in per cent`;
      field.disabled = count < 2;
      field.addEventListener(field.type === "range" ? "input" : "change", () => {
        if (Number.isNaN(field.valueAsNumber)) return this.#refresh();
        const own = Math.min(Math.max(field.valueAsNumber, 0), 100);
        // The others share the rest as they did.
        const others = percentages(this.#recipe.weights.toSpliced(index, 1), 100 - own);
        this.#set(others.toSpliced(index, 0, own));
      });
    }
    return row;
  }

  /** @param {number[]} weights */
  #set(weights) {
    this.#recipe.weights = weights;
    this.#refresh();
    this.#listener.change();
  }

  /** @returns {Point} */
  #puck() {
    const { corners } = layout(this.#recipe.sources.length);
    const mean = (/** @type {number} */ axis) =>
      corners.reduce((sum, corner, index) => sum + corner[axis] * this.#recipe.weights[index], 0) / 100;
    return [mean(0), mean(1)];
  }

  #refresh() {
    place(button("puck"), this.#puck());
    for (const [index, row] of [...element("sources").children].entries()) {
      for (const field of row.querySelectorAll("input")) field.valueAsNumber = this.#recipe.weights[index];
    }
  }
}

/**
 * @param {HTMLElement} item
 * @param {Point} point
 */
function place(item, [x, y]) {
  Object.assign(item.style, { left: `${100 * x}%`, top: `${100 * y}%` });
}
