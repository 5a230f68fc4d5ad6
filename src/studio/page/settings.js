// The controls of the mix, the layout and the export.

import { button, element, fill, input, press, select } from "./dom.js";
import { clearErrors, showError } from "./errors.js";
import { newStep } from "./store.js";

/** Of the picture's sides, for the export. */
const RESOLUTIONS = [8, 4, 2, 1, 1 / 2, 1 / 4, 1 / 8];
const LARGEST_EXPORT = 8192;

/**
 * Each drag of the slider is one step, and so is each press of a key, however long.
 * @param {HTMLInputElement} slider
 * @param {(step: string) => void} onMove
 */
export function onSlide(slider, onMove) {
  let step = newStep();
  slider.addEventListener("input", () => onMove(step));
  // Not at "change", which also comes in the middle of a drag once the page has set the value.
  for (const name of /** @type {const} */ (["pointerdown", "keydown", "blur"])) {
    slider.addEventListener(name, (event) => {
      if (!(event instanceof KeyboardEvent && event.repeat)) step = newStep();
    });
  }
}

/**
 * Takes what is typed into a field if it is in range. Enter hands the keys back to the picture.
 * @param {HTMLInputElement} field
 * @param {string} name
 * @param {() => void} take
 */
export function checked(field, name, take) {
  field.addEventListener("input", () => {
    field.dataset.isTyped = "yes";
  });
  field.addEventListener("keydown", (event) => {
    if (event.key === "Enter") element("stage").focus();
  });
  field.addEventListener("change", () => {
    delete field.dataset.isTyped;
    const kind =
      field.type === "text"
        ? "filled in"
        : `a ${field.step === "any" ? "" : "whole "}number from ${field.min} to ${field.max}`;
    if (!field.checkValidity()) return showError("action", `The ${name} must be ${kind}.`);
    clearErrors("action");
    take();
  });
}

/** @param {import("./store.js").Store} store */
export function connectSettings(store) {
  for (const mix of ["average", "cover"]) button(mix).addEventListener("click", () => store.edit({ mix }));
  onSlide(input("softness"), (step) => store.edit({ softness: input("softness").valueAsNumber }, step));
  button("reseed").addEventListener("click", () => store.edit({ seed: Math.floor(Math.random() * 1e6) }));
  select("quality").addEventListener("change", () => store.edit({ quality: select("quality").value }));
  input("pieces").addEventListener("change", () =>
    store.edit({ pieces: input("pieces").checked ? "auto" : "off" }),
  );
  input("estimate").addEventListener("change", () => store.edit({ estimate: input("estimate").checked }));
  for (const name of ["width", "height", "seed"]) {
    const { leastSide, mostSide } = store.state.limits;
    if (name !== "seed") Object.assign(input(name), { min: leastSide, max: mostSide });
    checked(input(name), name, () => store.edit({ [name]: input(name).valueAsNumber }));
  }
  const takeOutput = () => {
    const [format, preset] = [select("format").value || null, select("preset").value || null];
    const divisor = Number(select("divisor").value);
    const size = divisor < 1 ? { divisor: 1, factor: 1 / divisor } : { divisor };
    store.edit({ export: { name: input("name").value.trim(), format, preset, ...size } });
  };
  checked(input("name"), "name", takeOutput);
  for (const id of ["format", "preset", "divisor"]) select(id).addEventListener("change", takeOutput);
  const { written, presets } = store.state.formats;
  select("format").append(...written.map(({ value, title }) => new Option(title, value)));
  select("preset").append(...presets.map(({ value, title }) => new Option(title, value)));
  select("divisor").append(...RESOLUTIONS.map((factor) => new Option("", String(1 / factor))));

  for (const panel of [element("layout"), element("output")]) {
    panel.addEventListener("toggle", () => panel.scrollIntoView({ block: "nearest" }));
  }

  store.addEventListener("state", () => {
    const { recipe } = store.state;
    for (const mix of ["average", "cover"]) press(button(mix), recipe.mix === mix);
    element("edges").hidden = recipe.mix !== "cover";
    for (const name of /** @type {const} */ (["width", "height", "seed", "softness"]))
      fill(input(name), recipe[name]);
    input("pieces").checked = recipe.pieces === "auto";
    input("estimate").checked = recipe.estimate;
    fill(input("name"), recipe.export.name);
    for (const option of select("divisor").options) {
      const sides = [recipe.width, recipe.height].map((side) => Math.ceil(side / Number(option.value)));
      if (option.text !== sides.join(" × ")) option.text = sides.join(" × ");
      option.hidden = Number(option.value) < 1 && Math.max(...sides) > LARGEST_EXPORT;
    }
    const { format, preset } = recipe.export;
    const divisor = recipe.export.divisor / (recipe.export.factor ?? 1);
    for (const [id, value] of Object.entries({ format, preset, divisor, quality: recipe.quality })) {
      if (select(id).value !== String(value ?? "")) select(id).value = String(value ?? "");
    }
    select("format").disabled = preset !== null;
  });
}
