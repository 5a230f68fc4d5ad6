// The page's requests go to `motex studio`, over HTTP. The static site has a file of its own in this one's place.

/** @type {import("./server.js").Transport} */
export const transport = {
  carry: (path, options) => fetch(`api/${path}`, options),
  urlOf: async (path) => `api/${path}`,
  openProject: async ({ name }) => {
    throw new Error(`${name} is a project; open it with “motex studio” and its name.`);
  },
  changes: new EventTarget(),
};
