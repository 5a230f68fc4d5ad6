// Joins the parts. The server holds the work and makes every pixel; the page only shades them.

import { Brush } from "./brush.js";
import { button, element, find, input, press } from "./dom.js";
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
const uploads = connectDropping(store);
new SourceList(store, uploads, (source) => brush.pick(source));
const brush = new Brush(store, stage, (isHeld) => {
  renderer.isHeld = isHeld;
});
connectSettings(store);
connectExport(store, renderer);

/** A usual map is made up for the sources that lack it, and any other is left out unless all have it. */
function views() {
  const owned = store.activeSources.map((source) => source.maps);
  const usual = MAPS.filter((map) => store.mapsAmong(store.activeSources).includes(map));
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

function savingState() {
  if (!server.connection.isUp) return store.isSaved ? "saved, offline" : "not saved, offline";
  return store.state.project.failure ? "not saved" : store.isSaved ? "saved" : "saving";
}

function showNotes() {
  const notes = [...store.sources.flatMap((source) => source.notes), ...store.state.notes];
  element("notes").hidden = notes.length === 0;
  if (element("note-list").textContent === notes.join("")) return;
  element("note-count").textContent = String(notes.length);
  element("note-list").replaceChildren(
    ...notes.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );
}

/**
 * The Latin letter or the digit of a key, also on a keyboard of another script, or one whose digits need Shift.
 * @param {KeyboardEvent} event
 */
function latinKey({ key, code, altKey, shiftKey }) {
  // With Shift or Alt, that row has signs that are keys here too.
  if (/^Digit\d$/.test(code) && !altKey && !shiftKey) return code.slice(-1);
  if (key.length > 1 || /^[ -~]$/.test(key)) return key;
  return { BracketLeft: "[", BracketRight: "]" }[code] ?? /^Key(.)$/.exec(code)?.[1].toLowerCase() ?? key;
}

function refresh() {
  const { canUndo, canRedo, project, revision } = store.state;
  const choices = () => [...element("views").querySelectorAll("button")];
  if (String(choices().map((choice) => choice.value)) !== String(views()))
    element("views").replaceChildren(...views().map(viewButton));
  for (const choice of choices()) press(choice, choice.value === view());
  [button("undo").disabled, button("redo").disabled] = [canUndo, canRedo].map(
    (can) => !can || !server.connection.isUp,
  );
  element("empty").hidden = store.sources.length > 0;
  element("framing").hidden = button("reseed").disabled = store.sources.length === 0;
  element("waiting").hidden = store.sources.length === 0 || renderer.picture !== null;
  element("project").hidden = !project.isSaved && revision === 0;
  element("project").dataset.state = savingState();
  find("aside", HTMLElement).inert = element("tools").inert = !server.connection.isUp;
  showNotes();
  element("notice").hidden = !store.state.notice;
  element("notice-text").textContent = store.state.notice;
  Object.assign(element("project"), { textContent: project.name, download: project.name });
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const [target, key] = [event.target, latinKey(event)];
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
server.connection.addEventListener("change", () => store.dispatchEvent(new Event("state")));
store.addEventListener("revision", () => renderer.changed());
for (const path of /** @type {const} */ (["undo", "redo"]))
  button(path).addEventListener("click", () => store.send({ path }));
button("cancel").addEventListener("click", async () => {
  await server.cancel();
  store.send({ path: "go-back" });
});
button("seen").addEventListener("click", () => store.send({ path: "seen" }));
window.addEventListener("keydown", shortcut);
store.dispatchEvent(new Event("state"));
renderer.changed();
