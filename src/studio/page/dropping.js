// Files and folders that are dropped or picked.

import { button, element, input } from "./dom.js";
import { clearErrors, showError } from "./errors.js";
import * as server from "./server.js";

/**
 * @typedef {[string, File]} Item With its path in the folder.
 * @typedef {{folder: string | null, items: Item[]}} Parcel
 */

const DEEPEST_FOLDER = 3;

/**
 * @param {FileSystemEntry} entry
 * @param {string[]} path Below the folder that was dropped.
 * @returns {Promise<Item[]>}
 */
async function itemsOf(entry, path) {
  if (entry.isFile) {
    const file = /** @type {FileSystemFileEntry} */ (entry);
    return [[path.join("/"), await new Promise((found, failed) => file.file(found, failed))]];
  }
  const [reader, items] = [
    /** @type {FileSystemDirectoryEntry} */ (entry).createReader(),
    /** @type {Item[]} */ ([]),
  ];
  while (path.length <= DEEPEST_FOLDER) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((found, failed) => reader.readEntries(found, failed));
    if (batch.length === 0) break;
    for (const child of batch) items.push(...(await itemsOf(child, [...path, child.name])));
  }
  return items;
}

/**
 * Each folder apart, and the loose files together.
 * @param {DataTransfer} transfer
 * @returns {Promise<Parcel[]>}
 */
async function parcelsOf(transfer) {
  // The transfer is emptied as soon as the event has passed.
  const dropped = [...transfer.items].map((item) => ({
    entry: item.webkitGetAsEntry(),
    file: item.getAsFile(),
  }));
  const parcels = [loose(dropped.flatMap(({ entry, file }) => (file && !entry?.isDirectory ? [file] : [])))];
  for (const { entry } of dropped) {
    if (entry?.isDirectory) parcels.push({ folder: entry.name, items: await itemsOf(entry, []) });
  }
  return parcels;
}

/** @type {(files: File[]) => Parcel} */
const loose = (files) => ({ folder: null, items: files.map((file) => [file.name, file]) });

/** @param {import("./store.js").Store} store */
export function connectDropping(store) {
  const send = async (/** @type {Parcel} */ { folder, items: all }) => {
    // Scenes and documents in a material's folder are not worth sending.
    const isPicture = (/** @type {string} */ path) =>
      store.state.formats.endings.some((ending) => path.toLowerCase().endsWith(`.${ending}`));
    const items = all.filter(([path]) => !folder || (isPicture(path) && !/(^|\/)\./.test(path)));
    if (!folder && items.length === 0) return;
    const [name, { dropBytes }] = [folder ?? items[0][0], store.state.limits];
    if (/\.motex$/i.test(name))
      throw new Error(`${name} is a project; open it with “motex studio” and its name.`);
    const manifest = JSON.stringify({ folder, files: items.map(([path, file]) => [path, file.size]) });
    const body = new Blob([manifest, "\n", ...items.map(([, file]) => file)]);
    if (body.size > dropBytes)
      throw new Error(
        `${name}: more than ${dropBytes >> 20} MB at once; name it on the command line instead.`,
      );
    await body
      .slice(-1)
      .arrayBuffer()
      .catch(() => Promise.reject(new Error(`${name} cannot be read; check that it is still there.`)));
    store.adopt(await server.change("drop", body));
  };
  const add = async (/** @type {Parcel[]} */ parcels) => {
    const failures = [];
    clearErrors("action");
    element("add").ariaBusy = "true";
    for (const parcel of parcels) {
      try {
        await send(parcel);
      } catch (error) {
        if (error instanceof Error && !(error instanceof server.Unreachable)) failures.push(error.message);
      }
    }
    element("add").ariaBusy = "false";
    if (failures.length > 0) showError("action", failures.join("\n"));
    await store.refresh();
  };

  for (const [opener, picker] of [
    ["add", "picker"],
    ["add-folder", "folder-picker"],
  ]) {
    button(opener).addEventListener("click", () => input(picker).click());
    input(picker).addEventListener("change", () => {
      const files = [...(input(picker).files ?? [])];
      const folder = files[0]?.webkitRelativePath.split("/")[0];
      add([
        folder
          ? { folder, items: files.map((file) => [file.webkitRelativePath.slice(folder.length + 1), file]) }
          : loose(files),
      ]);
      input(picker).value = "";
    });
  }
  // A drop is refused on an element that has just come under the pointer, unless entering is cancelled too.
  for (const name of /** @type {const} */ (["dragenter", "dragover", "dragleave", "drop"])) {
    window.addEventListener(name, async (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
      if (name === "drop" && event.dataTransfer) await add(await parcelsOf(event.dataTransfer));
    });
  }
}
