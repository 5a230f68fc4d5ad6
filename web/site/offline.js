// The service worker. It keeps the site's files, so that the page opens without a network.
//
// A new version waits until all tabs of the old one have closed, so no page ever runs on parts of both.

// `web/build` fills these in.
const VERSION = "";
const FILES = ["./"];

const scope = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
/** Other sites may share the host, and so its caches. */
const PREFIX = `motex ${scope.registration.scope} `;

async function keepFiles() {
  const cache = await caches.open(PREFIX + VERSION);
  await cache.addAll(FILES.map((file) => new Request(file, { cache: "no-cache" })));
}

async function takeOver() {
  const older = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== PREFIX + VERSION);
  await Promise.all(older.map((name) => caches.delete(name)));
  await scope.clients.claim();
}

/** @param {Request} request */
async function answer(request) {
  const address = request.url.replace(/index\.html(?=$|[?#])/, "");
  const kept = await caches.match(address, {
    cacheName: PREFIX + VERSION,
    ignoreSearch: true,
    ignoreVary: true,
  });
  return kept ?? fetch(request);
}

scope.addEventListener("install", (event) => event.waitUntil(keepFiles()));
scope.addEventListener("activate", (event) => event.waitUntil(takeOver()));
scope.addEventListener("fetch", (event) => event.respondWith(answer(event.request)));
