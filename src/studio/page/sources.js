// The list of sources, with their weights.

import { element, fill, find } from "./dom.js";
import { connectLook, showLook } from "./looks.js";
import { connectLying, showLying } from "./lying.js";
import { Pad } from "./pad.js";
import { showThumbnail } from "./server.js";
import { checked, onSlide } from "./settings.js";

/** @typedef {import("./server.js").Source} Source */

const tenths = (/** @type {number} */ value) => Math.round(10 * value) / 10;

/**
 * In their proportions. All zeros become equal.
 * @param {number[]} weights
 * @param {number} total
 */
function scaledTo(weights, total) {
  const sum = weights.reduce((a, b) => a + b, 0);
  return weights.map((weight) => total * (sum > 0 ? weight / sum : 1 / weights.length));
}

/**
 * Makes them add up to 100. The `fixed` ones stay as far as they can, the first most firmly, and the
 * others share the rest as they did.
 * @param {number[]} weights
 * @param {number[]} fixed Indices.
 */
function balanced(weights, fixed) {
  const [result, kept] = [[...weights], fixed.slice(0, weights.length - 1)];
  let rest = 100;
  for (const index of kept) {
    result[index] = Math.min(weights[index], rest);
    rest -= result[index];
  }
  const free = [...weights.keys()].filter((index) => !kept.includes(index));
  for (const [place, weight] of scaledTo(
    free.map((index) => weights[index]),
    rest,
  ).entries())
    result[free[place]] = weight;
  return result;
}

export class SourceList {
  /** @type {number[]} In per cent. They may be ahead of the server's. */
  #weights = [];
  /** @type {{index: number, weights: number[]} | null} The weight that was changed last, and all before it reached 100 %. */
  #slid = null;
  /** @type {number[]} The weights that were typed, the latest first. */
  #typed = [];
  #built = "nothing";
  #pad = new Pad((weights, step) => {
    [this.#typed, this.#slid] = [[], null];
    this.#set(scaledTo(weights, 100).map(tenths), step);
  });
  #store;
  #uploads;
  #pick;

  /**
   * @param {import("./store.js").Store} store
   * @param {import("./dropping.js").Uploads} uploads
   * @param {(source: number) => void} pick
   */
  constructor(store, uploads, pick) {
    this.#uploads = uploads;
    this.#store = store;
    this.#pick = pick;
    store.addEventListener("state", () => this.#refresh());
  }

  #refresh() {
    const {
      sources,
      state: { recipe, session },
    } = this.#store;
    if (`${session} ${recipe.sources}` !== this.#built) {
      [this.#built, this.#typed, this.#slid] = [`${session} ${recipe.sources}`, [], null];
      this.#pad.build(sources);
      element("sources").replaceChildren(
        ...sources.map((source, index) => this.#row(source, index, sources.length)),
      );
    }
    this.#show(scaledTo(recipe.weights, 100));
    element("varied").hidden = !recipe.isVaried;
    for (const [index, row] of [...element("sources").children].entries()) {
      const [scale, isKept] = [tenths(100 * recipe.scales[index]), recipe.keep === sources[index].id];
      fill(find(".scale", HTMLInputElement, row), scale);
      find(".keep", HTMLInputElement, row).checked = isKept;
      showLying(row, recipe, index);
      const isAdjusted = showLook(row, recipe.looks[index], this.#store.mapsAmong(sources));
      find(".more", HTMLElement, row).classList.toggle("in-use", isAdjusted || scale !== 100);
    }
  }

  /**
   * @param {Source} source
   * @param {number} index
   * @param {number} count
   */
  #row(source, index, count) {
    const row = document.importNode(find("#source-row", HTMLTemplateElement).content, true);
    const [pick, more, remove] = [".pick", ".more", ".remove"].map((name) =>
      find(name, HTMLButtonElement, row),
    );
    const [slider, number, scale, keep] = ["[type=range]", "[type=number]", ".scale", ".keep"].map((name) =>
      find(name, HTMLInputElement, row),
    );
    const { tints } = this.#store.state;
    const options = find(".options", HTMLElement, row);
    showThumbnail(find("img", HTMLImageElement, row), source);
    const title = [`${source.name}, ${source.width} × ${source.height}`, ...source.notes].join("\n");
    Object.assign(find(".name", HTMLElement, row), { textContent: source.name, title });
    pick.style.setProperty("--tint", `rgb(${tints[index % tints.length]})`);
    pick.title = pick.ariaLabel = `Paint with ${source.name} (${index + 1})`;
    more.title = more.ariaLabel = `More for ${source.name}`;
    slider.ariaLabel = number.ariaLabel = `Weight of ${source.name}, in per cent`;
    slider.disabled = number.disabled = count < 2;

    pick.addEventListener("click", () => this.#pick(source.id));
    more.addEventListener("click", () => {
      more.ariaExpanded = String(options.hidden);
      options.hidden = !options.hidden;
    });
    /** @type {(change: Partial<import("./server.js").Look>, step?: string) => void} */
    const changeLook = (change, step) =>
      this.#store.edit({ change: { source: source.id, look: change } }, step);
    connectLook(find("li", HTMLElement, row), changeLook);
    connectLying(find("li", HTMLElement, row), changeLook);
    const [mask, replace] = [".mask", ".replace"].map((name) => find(name, HTMLButtonElement, row));
    mask.disabled = count < 2;
    mask.addEventListener("click", () => this.#uploads.pickMask(source.id));
    replace.addEventListener("click", () => this.#uploads.pickReplacement(source.id));
    remove.addEventListener("click", () => this.#store.edit({ remove: source.id }));
    keep.addEventListener("change", () => this.#store.edit({ keep: keep.checked ? source.id : null }));
    checked(scale, "scale", () =>
      this.#store.edit({ scale: { source: source.id, scale: scale.valueAsNumber / 100 } }),
    );
    onSlide(slider, (step) => {
      this.#typed = [];
      this.#set(balanced(this.#proportions(index).with(index, slider.valueAsNumber), [index]), step);
    });
    // Typing a number that is there already fixes it too, although nothing changes.
    number.addEventListener("input", () => {
      this.#typed = [...new Set([index, ...this.#typed])];
    });
    checked(number, "weight", () =>
      this.#set(
        balanced(this.#proportions(index).with(index, number.valueAsNumber), [
          ...new Set([index, ...this.#typed]),
        ]),
      ),
    );
    return row;
  }

  /**
   * The weights in whose proportions the others share what one source leaves. At 100 % it has left none to tell them.
   * @param {number} index
   */
  #proportions(index) {
    const hasAll = this.#weights.every((weight, other) => other === index || weight === 0);
    if (!hasAll) this.#slid = { index, weights: this.#weights };
    if (this.#slid?.index === index) return this.#slid.weights;
    // A source that waits at 0 % must not join unasked.
    const { looks } = this.#store.state.recipe;
    return looks.map((look) => Number(!look.isWaiting));
  }

  /**
   * @param {number[]} weights
   * @param {string} [step]
   */
  #set(weights, step) {
    this.#show(weights);
    this.#store.edit(
      {
        weights: Object.fromEntries(
          this.#store.state.recipe.sources.map((id, index) => [id, weights[index]]),
        ),
      },
      step,
    );
  }

  /** @param {number[]} weights */
  #show(weights) {
    this.#weights = weights;
    this.#pad.show(weights);
    for (const [index, row] of [...element("sources").children].entries()) {
      for (const field of row.querySelectorAll("input.weight")) {
        if (!(field instanceof HTMLInputElement)) continue;
        // A field that Tab has just reached keeps its text selected, to be typed over.
        const isSelected =
          field === document.activeElement && field.type === "number" && !field.dataset.isTyped;
        const isNew = field.valueAsNumber !== tenths(weights[index]);
        if (isNew) fill(field, tenths(weights[index]));
        if (isNew && isSelected) field.select();
      }
    }
  }
}
