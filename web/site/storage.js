// The projects in the browser's storage. All tabs share them.

/**
 * @typedef {object} Stored
 * @property {string} name
 * @property {Blob} file As `motex studio` would write it.
 * @property {number} time
 * @property {string} mark New with each save, which tells whether another tab has written since.
 */

const STORE = "projects";

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/**
 * All of the work is stored, or none. Each time has a connection of its own, so that a lost one is no lasting harm.
 * @template T
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => Promise<T>} work
 */
async function transact(mode, work) {
  const opening = indexedDB.open("motex", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE, { keyPath: "name" });
  const database = await resultOf(opening);
  try {
    const transaction = database.transaction(STORE, mode);
    const ending = new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
    });
    return (await Promise.all([work(transaction.objectStore(STORE)), ending]))[0];
  } finally {
    database.close();
  }
}

/**
 * The latest first.
 * @returns {Promise<Stored[]>}
 */
export const list = async () =>
  (await transact("readonly", (store) => resultOf(store.getAll()))).sort((a, b) => b.time - a.time);

/** @param {string} name */
export const remove = (name) => transact("readwrite", (store) => resultOf(store.delete(name)));

/**
 * Replaces only the project that has this mark. Any other keeps its name, and the file gets the next that is free.
 * @param {string} wanted
 * @param {Blob} file
 * @param {string | null} mark
 * @returns {Promise<Stored>}
 */
export const put = (wanted, file, mark) =>
  transact("readwrite", async (store) => {
    let name = wanted;
    for (let copy = 2; ; copy += 1) {
      const found = await resultOf(store.get(name));
      if (!found || found.mark === mark) break;
      name = `${wanted.replace(/\.motex$/i, "")}-${copy}.motex`;
    }
    const stored = { name, file, time: Date.now(), mark: Math.random().toString(36) };
    await resultOf(store.put(stored));
    return stored;
  });

/**
 * Why nothing could be stored, and what to do.
 * @param {unknown} error
 */
export function explain(error) {
  const download = "Click the project’s name at the top to download it";
  return error instanceof DOMException && error.name === "QuotaExceededError"
    ? `the browser’s storage is full. ${download}, or delete others under Projects.`
    : `the browser denies this page its storage. ${download}, or allow this site to store data.`;
}

/** The name of this tab's project, which outlasts a reload. */
export const thisTab = {
  get project() {
    try {
      return sessionStorage.getItem("motex");
    } catch {
      return null;
    }
  },
  set project(name) {
    try {
      sessionStorage.setItem("motex", name ?? "");
    } catch {
      // Where this is denied, so are the projects, and the page says that.
    }
  },
};
