// Joins the controls to the recipe. The server makes every pixel.

import { button, element, find, input, showError } from "./dom.js";
import { Renderer } from "./renderer.js";
import * as server from "./server.js";
import { Stage } from "./stage.js";
import { percentages, WeightControls } from "./weights.js";

window.addEventListener("unhandledrejection", (event) => showError(event.reason));
button("dismiss").addEventListener("click", () => {
  element("error").hidden = true;
});

const { recipe, limits, sources: firstSources } = await server.state();
const dialog = find("#exported", HTMLDialogElement);
let sources = firstSources;
/** @type {server.Source | undefined} */
let brush;
/** @type {server.Stroke[][]} The painting before each change. After a reload, each stroke counts as one. */
let history = recipe.strokes.map((_, index) => recipe.strokes.slice(0, index));

const renderer = new Renderer(recipe, (picture) => stage.show(picture));
const stage = new Stage(recipe, { paint, hold: (isHeld) => renderer.hold(isHeld) });
const weights = new WeightControls(recipe, {
  change: changed,
  pick: (source) => loadBrush(brush?.id === source.id ? undefined : source),
  remove: (source) => server.remove(source).finally(reloadSources),
});

function changed() {
  button("undo").disabled = history.length === 0;
  button("clear").disabled = recipe.strokes.length === 0;
  renderer.changed();
}

/**
 * @param {boolean} isNewStep Whether undo is to stop before this change.
 * @param {() => void} change
 */
function paint(isNewStep, change) {
  if (isNewStep) history.push([...recipe.strokes]);
  change();
  changed();
}

/** @param {server.Source | undefined} source */
function loadBrush(source) {
  brush = source;
  stage.loadBrush(source?.id ?? null);
  for (const [index, choice] of element("sources").querySelectorAll(".brush").entries()) {
    choice.ariaPressed = String(sources[index].id === source?.id);
  }
  element("brush-hint").textContent = source
    ? `Painting ${source.name}.`
    : "Click a source’s thumbnail to paint with it.";
}

/** Keeps the weights and strokes of the sources that remain. A new source gets an even share. */
function adoptSources() {
  const ids = sources.map((source) => source.id);
  if (String(ids) !== String(recipe.sources)) {
    const even = 100 / Math.max(recipe.sources.length, 1);
    recipe.weights = percentages(ids.map((id) => recipe.weights[recipe.sources.indexOf(id)] ?? even));
    recipe.sources = ids;
  }
  const kept = (/** @type {server.Stroke[]} */ strokes) =>
    strokes.filter((stroke) => ids.includes(stroke.source));
  [recipe.strokes, history] = [kept(recipe.strokes), history.map(kept)];
  element("empty").hidden = sources.length > 0;
  element("waiting").hidden = sources.length === 0 || !element("picture").hidden;
  button("export").disabled = sources.length === 0;
  weights.build(sources);
  loadBrush(sources.find((source) => source.id === brush?.id));
  changed();
}

async function reloadSources() {
  const latest = (await server.state()).sources;
  if (JSON.stringify(latest) === JSON.stringify(sources)) return;
  sources = latest;
  adoptSources();
}

/** @param {File[]} files */
async function addFiles(files) {
  element("error").hidden = true;
  for (const file of files) {
    if (file.size > limits.uploadBytes)
      showError(`${file.name}: larger than ${limits.uploadBytes >> 20} MB; use a smaller file`);
    else await server.upload(file).catch(showError);
  }
  await reloadSources();
}

async function exportPicture() {
  const result = await renderer.watch(server.exportFiles(recipe));
  if (!result) return;
  const link = (/** @type {string} */ name, /** @type {number} */ index) => {
    const item = document.createElement("li");
    item.append(
      Object.assign(document.createElement("a"), {
        href: server.downloadUrl(index),
        download: name,
        textContent: name,
      }),
    );
    return item;
  };
  element("files").replaceChildren(...result.files.map(link));
  element("command").textContent = result.command;
  button("copy").textContent = "Copy command";
  dialog.showModal();
  button("close").focus();
  for (const download of element("files").querySelectorAll("a")) download.click();
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const isTyping = event.target instanceof HTMLInputElement && event.target.type === "number";
  if (isTyping || dialog.open || event.altKey) return;
  /** @type {Record<string, string>} */
  const buttons =
    event.ctrlKey || event.metaKey
      ? { z: "undo" }
      : { t: "tile", z: "zoom", n: "reseed", e: "export", Escape: "cancel" };
  if (event.key in buttons) {
    event.preventDefault();
    button(buttons[event.key]).click();
  }
  if (event.ctrlKey || event.metaKey) return;
  if (event.key === "[") input("radius").stepDown();
  if (event.key === "]") input("radius").stepUp();
  if (/^\d$/.test(event.key)) loadBrush(sources[Number(event.key) - 1]);
}

/** @type {Record<string, () => unknown>} */
const actions = {
  add: () => input("picker").click(),
  undo: () => paint(false, () => Object.assign(recipe, { strokes: history.pop() ?? [] })),
  clear: () => paint(true, () => Object.assign(recipe, { strokes: [] })),
  reseed: () => {
    recipe.seed = input("seed").valueAsNumber = Math.floor(Math.random() * 1e6);
    changed();
  },
  cancel: server.cancel,
  export: exportPicture,
  copy: async () => {
    await navigator.clipboard.writeText(element("command").textContent ?? "");
    button("copy").textContent = "Copied";
  },
  close: () => dialog.close(),
};
for (const [id, action] of Object.entries(actions)) button(id).addEventListener("click", action);

for (const name of /** @type {const} */ (["width", "height", "seed"])) {
  const field = input(name);
  if (name !== "seed") Object.assign(field, { min: limits.leastSide, max: limits.mostSide });
  field.valueAsNumber = recipe[name];
  field.addEventListener("change", () => {
    if (field.checkValidity()) {
      recipe[name] = field.valueAsNumber;
      changed();
    } else {
      showError(`The ${name} must be a whole number from ${field.min} to ${field.max}.`);
      field.valueAsNumber = recipe[name];
    }
  });
}

input("picker").addEventListener("change", () => {
  addFiles([...(input("picker").files ?? [])]);
  input("picker").value = "";
});
for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  window.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name === "drop") addFiles([...(event.dataTransfer?.files ?? [])]);
  });
}
window.addEventListener("keydown", shortcut);
element("limits").textContent = `Up to ${limits.sources} images, of ${limits.uploadBytes >> 20} MB each.`;
adoptSources();
