// The page's requests go to a worker. This file takes the place of the one that sends them over HTTP.

import { element } from "./dom.js";
import { Exporter } from "./exporter.js";
import { Projects } from "./projects.js";
import { Died } from "./remote.js";

// Without it, as on plain HTTP beyond this machine, the page works but needs the network to start.
navigator.serviceWorker?.register("offline.js").catch(() => {});

const projects = await Projects.start().catch((error) => {
  element("starting").textContent = error.message;
  throw error;
});
element("starting").hidden = true;
const exporter = new Exporter();
/** @type {Map<string, string>} The addresses of the thumbnails, by their paths. */
const thumbnails = new Map();

const cancelled = () => new Response("cancelled", { status: 409 });
/** @param {import("./module.js").Answer | null} answer */
const responseOf = (answer) => (answer ? new Response(answer.body, answer) : cancelled());

/**
 * @param {string} method
 * @param {string} path
 * @param {string | Blob} [body]
 */
async function route(method, path, body) {
  const { work } = projects;
  if (path === "progress") return Response.json(exporter.remote?.progress ?? work.progress);
  if (path === "brief" && work.stateMeanwhile) return Response.json(work.stateMeanwhile);
  if (path === "finish") return responseOf(await exporter.finish(work));
  if (path === "seen") work.saver.notice = null;
  if (path === "cancel") {
    work.cancel();
    exporter.cancel();
    return new Response();
  }
  const response = responseOf(await work.ask(method, path, body));
  const isState = response.headers.get("content-type") === "application/json";
  return isState ? Response.json(work.withSaving(await response.json())) : response;
}

/** @type {import("./server.js").Transport} */
export const transport = {
  carry: (path, { method = "GET", body }) =>
    route(method, path, body).catch((error) => {
      if (!(error instanceof Died)) return new Response(error.message, { status: 422 });
      // A worker's death has words of its own, once the work is back. What cannot have caused it goes to the next.
      const isHarmless = method === "GET" && !path.startsWith("view?");
      return isHarmless ? route(method, path, body).catch(cancelled) : cancelled();
    }),
  async urlOf(path) {
    if (path.startsWith("export/")) return exporter.urls[Number(path.slice("export/".length))];
    const url = URL.createObjectURL(await (await transport.carry(path, {})).blob());
    URL.revokeObjectURL(thumbnails.get(path) ?? "");
    thumbnails.set(path, url);
    return url;
  },
  openProject: (file) => projects.openFile(file),
  changes: projects,
};

// For the console, and for tests, as the routes of `motex studio` are.
Object.assign(window, { transport });
