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

/**
 * What a source's own controls can ask for.
 * @typedef {{pickMask: (source: number) => void, pickReplacement: (source: number) => void}} Uploads
 */

/**
 * @param {import("./store.js").Store} store
 * @returns {Uploads}
 */
export function connectDropping(store) {
  /**
   * @param {Parcel} parcel
   * @param {number} source
   */
  const sendMask = async ({ folder, items }, source) => {
    if (folder || items.length > 1)
      throw new Error("A mask is one image. To add sources, drop them on the picture.");
    for (const [name, file] of items)
      store.adopt(await server.change(`mask?${new URLSearchParams({ source: String(source), name })}`, file));
  };
  /**
   * @param {Parcel} parcel
   * @param {number} [replaced]
   */
  const send = async ({ folder, items: all }, replaced) => {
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
    store.adopt(await server.change(`drop?${replaced === undefined ? "" : `replace=${replaced}`}`, body));
  };
  /**
   * @param {Parcel[]} parcels
   * @param {(parcel: Parcel) => Promise<void>} take
   */
  const add = async (parcels, take = send) => {
    const failures = [];
    clearErrors("action");
    element("add").ariaBusy = "true";
    for (const parcel of parcels) {
      try {
        await take(parcel);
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
  /** @type {(parcel: Parcel) => Promise<void>} */
  let takePicked = send;
  const picker = input("source-picker");
  picker.addEventListener("change", () => {
    add([loose([...(picker.files ?? [])])], takePicked);
    picker.value = "";
  });

  // A drop is refused on an element that has just come under the pointer, unless entering is cancelled too.
  for (const name of /** @type {const} */ (["dragenter", "dragover", "dragleave", "drop"])) {
    window.addEventListener(name, async (event) => {
      event.preventDefault();
      const row = event.target instanceof Element ? event.target.closest("#sources > li") : null;
      const source =
        row && store.sources.length > 1
          ? store.sources[[...element("sources").children].indexOf(row)]
          : undefined;
      document.body.classList.toggle("dropping", name === "dragover" && !source);
      for (const other of element("sources").children)
        other.classList.toggle("dropping", name === "dragover" && other === row && Boolean(source));
      if (name !== "drop" || !event.dataTransfer) return;
      await add(await parcelsOf(event.dataTransfer), (parcel) =>
        source ? sendMask(parcel, source.id) : send(parcel),
      );
    });
  }
  return {
    pickMask: (source) => {
      [takePicked, picker.multiple] = [(parcel) => sendMask(parcel, source), false];
      picker.click();
    },
    pickReplacement: (source) => {
      [takePicked, picker.multiple] = [(parcel) => send(parcel, source), true];
      picker.click();
    },
  };
}
