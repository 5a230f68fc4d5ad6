// Which project is open, and the list of those in the browser's storage.

import { button, element, find, input } from "./dom.js";
import { clearErrors, showError } from "./errors.js";
import * as storage from "./storage.js";
import { Work } from "./work.js";

/** @typedef {import("./work.js").Project} Project */

/** @returns {Promise<Project>} */
async function sample() {
  const response = await fetch("sample.motex");
  if (!response.ok) throw new Error(`The sample could not be loaded (${response.status}).`);
  return { name: "sample.motex", file: await response.blob(), mark: null };
}

/** @returns {Project} */
const empty = () => ({ name: "untitled.motex", file: new Blob(), mark: null });

/**
 * @param {string} download
 * @param {Blob} file
 */
function offer(download, file) {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download }).click();
  // The browser needs a moment to take hold of it.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** This tab's own project, or else the latest of any, or else the sample. */
async function firstWork() {
  const stored = await storage.list().catch(() => []);
  try {
    const known = stored.find(({ name }) => name === storage.thisTab.project) ?? stored[0];
    return await new Work(known ?? (await sample()), 0).opened();
  } catch (error) {
    showError("action", error);
    return new Work(empty(), 0).opened();
  }
}

/** Says "change" when the state has changed without a request of the page's. */
export class Projects extends EventTarget {
  static async start() {
    return new Projects(await firstWork());
  }

  /** @param {Work} work */
  constructor(work) {
    super();
    this.work = this.#watched(work);
    element("project").addEventListener("click", async (event) => {
      event.preventDefault();
      offer(this.work.saver.name, await this.work.file());
    });
    element("projects").addEventListener("toggle", () => this.#list());
    this.#onClick(button("new-project"), () => this.#open(empty));
    this.#onClick(button("open-sample"), () => this.#open(sample));
    this.#onClick(button("open-project"), async () => input("project-picker").click());
    input("project-picker").addEventListener("change", () => {
      for (const file of input("project-picker").files ?? [])
        this.openFile(file).catch((error) => showError("action", error));
      input("project-picker").value = "";
    });
    document.addEventListener("visibilitychange", () => this.work.saver.save());
    window.addEventListener("beforeunload", (event) => {
      const isUntouched = this.work.revision === 0;
      if (this.work.saver.isSaved || isUntouched) return;
      this.work.saver.save();
      event.preventDefault();
    });
  }

  /**
   * The browser keeps a copy, and never one in place of another.
   * @param {File} file
   */
  openFile(file) {
    return this.#open(async () => {
      const bytes = await file.arrayBuffer();
      if (bytes.byteLength === 0) throw new Error(`${file.name} is empty; copy the project again.`);
      return { name: file.name, file: new Blob([bytes]), mark: null };
    });
  }

  /**
   * The open project stays if the other one cannot be opened.
   * @param {() => Project | Promise<Project>} load
   */
  async #open(load) {
    const { saver, revision } = this.work;
    await saver.save();
    const isAtRisk = !saver.isSaved && revision > 0;
    if (isAtRisk && !confirm(`${saver.name} is not saved. Close it all the same?`)) return;
    const aside = find("aside", HTMLElement);
    aside.ariaBusy = "true";
    try {
      // Far enough ahead of any change that is made while it opens.
      const next = await new Work(await load(), revision + 2 ** 20).opened();
      await saver.save();
      this.work.close();
      this.work = this.#watched(next);
    } finally {
      aside.ariaBusy = "false";
    }
    clearErrors("action", "worker", "picture");
    element("exported").hidden = true;
    this.dispatchEvent(new Event("change"));
  }

  /** @param {Work} work */
  #watched(work) {
    work.addEventListener("change", () => this.dispatchEvent(new Event("change")));
    return work;
  }

  /**
   * @param {HTMLElement} control
   * @param {() => Promise<unknown>} act
   */
  #onClick(control, act) {
    control.addEventListener("click", () => {
      element("projects").hidePopover();
      act().catch((error) => showError("action", error));
    });
  }

  async #list() {
    const stored = await storage.list().catch(() => []);
    element("project-list").replaceChildren(...stored.map((project) => this.#row(project)));
  }

  /** @param {storage.Stored} project */
  #row({ name, file, time }) {
    const row = document.importNode(find("#project-row", HTMLTemplateElement).content, true);
    const [open, download, remove] = [".open", ".download", ".remove"].map((part) =>
      find(part, HTMLButtonElement, row),
    );
    open.textContent = open.title = name;
    const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    find(".hint", HTMLElement, row).textContent = `${when}, ${(file.size / 2 ** 20).toFixed(1)} MB`;
    open.disabled = remove.disabled = name === this.work.saver.name;
    // Another tab may have saved it since the list was made.
    const latest = async () => {
      const found = (await storage.list()).find((project) => project.name === name);
      if (!found) throw new Error(`${name} has been deleted in another tab.`);
      return found;
    };
    this.#onClick(open, () => this.#open(latest));
    this.#onClick(download, async () => offer(name, (await latest()).file));
    this.#onClick(remove, async () => {
      if (confirm(`Delete ${name} from this browser? That cannot be undone.`)) await storage.remove(name);
    });
    return row;
  }
}
