// Joins the parts. The server holds the work and makes every pixel; the page only shades them.

import { Brush } from "./brush.js";
import { button, element, input, press } from "./dom.js";
import { connectDropping } from "./dropping.js";
import { connectExport } from "./exporting.js";
import { Renderer } from "./renderer.js";
import * as server from "./server.js";
import { connectSettings } from "./settings.js";
import { SourceList } from "./sources.js";
import { Stage } from "./stage.js";
import { Store } from "./store.js";

const MAPS = ["color", "normal", "roughness", "metalness", "occlusion", "height", "opacity", "emission"];
/** @type {Record<string, string>} */
const KEYS = {
  h: "hand",
  b: "brush",
  x: "eraser",
  f: "fit",
  z: "zoom",
  t: "tile",
  s: "sphere",
  n: "reseed",
  e: "export",
  Escape: "cancel",
};

const store = new Store(await server.state());
/** What the artist chose last, even if the sources do not have it now. */
let [wanted, beforeMasks] = ["lit", "lit"];

const stage = new Stage({ zoomed: () => renderer.zoomed(), webglChanged: () => show(wanted) });
/** @type {Renderer} */
const renderer = new Renderer({
  view,
  resolution: () => stage.resolution,
  draw: () => {
    stage.show(renderer.picture);
    element("waiting").hidden = store.sources.length === 0 || renderer.picture !== null;
  },
});
new SourceList(store, (source) => brush.pick(source));
const brush = new Brush(store, stage, (isHeld) => {
  renderer.isHeld = isHeld;
});
connectSettings(store);
connectDropping(store);
connectExport(store, renderer);

/** A usual map is made up for the sources that lack it, and any other is left out unless all have it. */
function views() {
  const owned = store.sources.map((source) => source.maps);
  const usual = MAPS.filter((map) => owned.some((maps) => maps.includes(map)));
  const others = (owned[0] ?? []).filter(
    (map) => !MAPS.includes(map) && owned.every((maps) => maps.includes(map)),
  );
  const canBeLit = stage.lit.isAvailable && usual.length > 1;
  return [...(canBeLit ? ["lit"] : []), ...usual, ...others, ...(owned.length > 1 ? ["masks"] : [])];
}

function view() {
  return views().includes(wanted) ? wanted : (views()[0] ?? null);
}

/** @param {string} choice */
function show(choice) {
  [beforeMasks, wanted] = [wanted === "masks" ? beforeMasks : wanted, choice];
  refresh();
  renderer.changed();
}

/** @param {string} name */
function viewButton(name) {
  const label = name === "color" ? "Colour" : name[0].toUpperCase() + name.slice(1);
  const choice = Object.assign(document.createElement("button"), {
    type: "button",
    value: name,
    textContent: label,
  });
  choice.addEventListener("click", () => show(name));
  return choice;
}

function refresh() {
  const { canUndo, canRedo, project, revision } = store.state;
  const choices = () => [...element("views").querySelectorAll("button")];
  if (String(choices().map((choice) => choice.value)) !== String(views()))
    element("views").replaceChildren(...views().map(viewButton));
  for (const choice of choices()) press(choice, choice.value === view());
  [button("undo").disabled, button("redo").disabled] = [!canUndo, !canRedo];
  element("empty").hidden = store.sources.length > 0;
  element("framing").hidden = button("reseed").disabled = store.sources.length === 0;
  element("waiting").hidden = store.sources.length === 0 || renderer.picture !== null;
  element("project").hidden = !project.isSaved && revision === 0;
  element("project").dataset.state = project.failure ? "not saved" : project.isSaved ? "saved" : "saving";
  Object.assign(element("project"), { textContent: project.name, download: project.name });
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const { target, key } = event;
  const isTyping = target instanceof HTMLInputElement && ["number", "text"].includes(target.type);
  if (event.altKey && !"[]".includes(key)) return;
  if ((event.ctrlKey || event.metaKey) && !event.altKey) {
    if (!"zy".includes(key.toLowerCase()) || (isTyping && target.dataset.isTyped)) return;
    event.preventDefault();
    return store.send({ path: key.toLowerCase() === "y" || event.shiftKey ? "redo" : "undo" });
  }
  if (isTyping) return;
  const id = KEYS[key.length === 1 ? key.toLowerCase() : key];
  // A list would jump to the entry with that letter.
  if (id) event.preventDefault();
  if (id && button(id).offsetParent) button(id).click();
  if (key.toLowerCase() === "m") show(view() === "masks" ? beforeMasks : "masks");
  if (["+", "=", "-"].includes(key)) stage.zoom(key === "-" ? 0.8 : 1.25);
  if (key === "[" || key === "]") {
    input("radius").stepUp((key === "[" ? -1 : 1) * Math.ceil(input("radius").valueAsNumber * 30));
    brush.refresh();
  }
  if (/^\d$/.test(key)) {
    const source = store.sources[Number(key) - 1];
    brush.take(source ? "brush" : "hand", source?.id);
  }
}

store.addEventListener("state", refresh);
store.addEventListener("revision", () => renderer.changed());
for (const path of /** @type {const} */ (["undo", "redo"]))
  button(path).addEventListener("click", () => store.send({ path }));
button("cancel").addEventListener("click", async () => {
  await server.cancel();
  store.send({ path: "go-back" });
});
window.addEventListener("keydown", shortcut);
store.dispatchEvent(new Event("state"));
renderer.changed();
