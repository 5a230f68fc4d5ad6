// Times a session in the static site's worker. The page's own session stays idle meanwhile.

/**
 * Gives the seconds from the files to their export, and the median milliseconds from a stroke to its lit picture.
 * @param {File[]} files The maps of two materials.
 * @param {string} mix
 */
// biome-ignore lint/correctness/noUnusedVariables: site.rs calls it.
async function timed(files, mix) {
  const { Remote, succeeded } = await import(String(new URL("remote.js", location.href)));
  const [remote, ticket] = [new Remote(), URL.createObjectURL(new Blob(["go on"]))];
  /** @type {(method: string, path: string, ...body: BlobPart[]) => Promise<unknown>} */
  const ask = async (method, path, ...body) =>
    succeeded(await remote.request(method, path, new Blob(body), ticket));
  const edit = (/** @type {unknown} */ edit) =>
    ask("POST", "edit", JSON.stringify({ edit, step: JSON.stringify(Object.keys(Object(edit))) }));
  await remote.open("timed.motex", new Blob(), 0);

  const start = performance.now();
  const manifest = JSON.stringify({ folder: null, files: files.map(({ name, size }) => [name, size]) });
  await ask("POST", "drop", manifest, "\n", ...files);
  await edit({ mix });
  await ask("POST", "finish");
  const seconds = (performance.now() - start) / 1000;

  const [points, times] = [/** @type {number[][]} */ ([]), /** @type {number[]} */ ([])];
  while (times.length < 41) {
    points.push([0.1 + 0.02 * points.length, 0.5 + 0.3 * Math.sin(0.2 * points.length)]);
    const start = performance.now();
    await edit({ stroke: { source: 1, radius: 0.1, softness: 0.7, points } });
    await ask("GET", "view?view=lit&detail=rough");
    times.push(performance.now() - start);
  }
  remote.end();
  return [seconds, times.sort((a, b) => a - b)[20]];
}
