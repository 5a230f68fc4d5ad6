// Files and folders that are dropped or picked.

import { button, element, input } from "./dom.js";
import { clearErrors } from "./errors.js";
import * as server from "./server.js";

/**
 * @typedef {[string, File]} Item With its path in the folder.
 * @typedef {{folder: string | null, items: Item[]}} Parcel
 */

const DEEPEST_FOLDER = 3;

const isProject = (/** @type {string} */ name) => /\.motex$/i.test(name);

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
 * One part of an upload: a line that lists the files, and then their bytes.
 * @param {Parcel} parcel
 * @param {string[]} endings Those that motex reads.
 */
async function packed({ folder, items: all }, endings) {
  // Scenes and documents in a material's folder are not worth sending.
  const isPicture = (/** @type {string} */ path) =>
    endings.some((ending) => path.toLowerCase().endsWith(`.${ending}`));
  const items = all.filter(([path]) => !folder || (isPicture(path) && !/(^|\/)\./.test(path)));
  for (const [name, file] of items) {
    if (isProject(name)) throw new Error(`${name} is a project; drop it by itself.`);
    await file
      .slice(-1)
      .arrayBuffer()
      .catch(() => Promise.reject(new Error(`${name} cannot be read; check that it is still there.`)));
  }
  const manifest = JSON.stringify({ folder, files: items.map(([path, file]) => [path, file.size]) });
  return new Blob([manifest, "\n", ...items.map(([, file]) => file)]);
}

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
   * @param {Parcel[]} parcels
   * @param {number} source
   */
  const sendMask = async (parcels, source) => {
    const items = parcels.flatMap((parcel) => parcel.items);
    if (parcels.some((parcel) => parcel.folder) || items.length > 1 || /\.zip$/i.test(items[0]?.[0] ?? "")) {
      throw new Error(
        "A source’s row takes one image, as a mask. To add a material, drop it on the picture; to swap this one, use “Replace…” under ⋯.",
      );
    }
    for (const [name, file] of items)
      store.adopt(await server.change(`mask?${new URLSearchParams({ source: String(source), name })}`, file));
  };
  /**
   * In one upload, so that they are one step and share the weight evenly.
   * @param {Parcel[]} parcels
   * @param {number} [replaced]
   */
  const send = async (parcels, replaced) => {
    const { formats, limits } = store.state;
    const filled = parcels.filter(({ folder, items }) => folder || items.length > 0);
    if (filled.length === 0) return;
    const [{ folder, items }, ...others] = filled;
    const isAlone = !folder && items.length === 1 && others.length === 0 && replaced === undefined;
    if (isAlone && isProject(items[0][0])) return server.openProject(items[0][1]);
    const body = new Blob(await Promise.all(filled.map((parcel) => packed(parcel, formats.endings))));
    if (body.size > limits.dropBytes)
      throw new Error(
        `That is more than ${limits.dropBytes >> 20} MB at once; drop less, or name it on the command line.`,
      );
    store.adopt(await server.change(`drop?${replaced === undefined ? "" : `replace=${replaced}`}`, body));
  };
  /**
   * @param {Parcel[]} parcels
   * @param {(parcels: Parcel[]) => Promise<void>} take
   */
  const add = async (parcels, take = send) => {
    clearErrors("action");
    element("add").ariaBusy = "true";
    await take(parcels).catch((error) => server.report("action", error));
    element("add").ariaBusy = "false";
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
  /** @type {(parcels: Parcel[]) => Promise<void>} */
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
      await add(await parcelsOf(event.dataTransfer), (parcels) =>
        source ? sendMask(parcels, source.id) : send(parcels),
      );
    });
  }
  return {
    pickMask: (source) => {
      [takePicked, picker.multiple] = [(parcels) => sendMask(parcels, source), false];
      picker.click();
    },
    pickReplacement: (source) => {
      [takePicked, picker.multiple] = [(parcels) => send(parcels, source), true];
      picker.click();
    },
  };
}
