// The export, which runs on while the artist works, and the card that lists its files.

import { button, element } from "./dom.js";
import * as server from "./server.js";

/**
 * @param {string} name
 * @param {number} index
 */
async function link(name, index) {
  const item = document.createElement("li");
  item.append(
    Object.assign(document.createElement("a"), {
      href: await server.downloadUrl(index),
      download: name,
      textContent: name,
    }),
  );
  return item;
}

/**
 * @param {import("./store.js").Store} store
 * @param {import("./renderer.js").Renderer} renderer
 */
export function connectExport(store, renderer) {
  let isRunning = false;
  const refresh = () => {
    button("export").disabled = isRunning || store.sources.length === 0;
    button("export").textContent = isRunning ? "Exporting…" : "Export";
  };
  store.addEventListener("state", refresh);
  button("export").addEventListener("click", async () => {
    [isRunning, element("exported").hidden] = [true, true];
    refresh();
    await store.settled();
    const result = await renderer.watch("export", server.finish());
    isRunning = false;
    refresh();
    if (!result) return;
    element("files").replaceChildren(...(await Promise.all(result.files.map(link))));
    element("losses").textContent = result.losses.join("\n");
    element("command").textContent = result.command;
    element("again").hidden = !result.command;
    button("copy").textContent = "Copy";
    element("exported").hidden = false;
    // The masks are there for those who want them.
    element("files").querySelector("a")?.click();
  });
  button("copy").addEventListener("click", async () => {
    await navigator.clipboard.writeText(element("command").textContent ?? "");
    button("copy").textContent = "Copied";
  });
  button("close").addEventListener("click", () => {
    element("exported").hidden = true;
  });
}
