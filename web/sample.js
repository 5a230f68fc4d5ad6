// Makes the project that a first visit opens, in the site's own module: `node web/sample.js MODULE PROJECT`.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { instantiate } from "./site/module.js";

const MATERIALS = ["paving", "pebbles", "snow"];
const EDITS = [
  { mix: "cover" },
  { width: 768 },
  { height: 768 },
  { weights: { 0: 68, 1: 10, 2: 22 } },
  { change: { source: 2, look: { lie: "snow" } } },
];

const [modulePath, projectPath] = process.argv.slice(2);
const handle = await instantiate(await WebAssembly.compile(readFileSync(modulePath)), () => false);

/**
 * @param {Parameters<typeof handle>[0]} head
 * @param {Uint8Array} body
 */
function send(head, body = new Uint8Array()) {
  const answer = handle(head, body);
  if (answer.status !== 200) throw new Error(new TextDecoder().decode(answer.body));
  return answer.body;
}

/**
 * As the page packs a folder that is dropped.
 * @param {string} folder
 */
function parcel(folder) {
  const names = readdirSync(`materials/${folder}`).sort();
  const files = names.map((name) => readFileSync(`materials/${folder}/${name}`));
  const manifest = { folder, files: names.map((name, index) => [name, files[index].length]) };
  return [Buffer.from(`${JSON.stringify(manifest)}\n`), ...files];
}

send({ open: { name: "sample.motex", session: "", revision: 0, memory: 2 ** 31 } });
send({ request: { method: "POST", path: "drop" } }, Buffer.concat(MATERIALS.flatMap(parcel)));
for (const edit of EDITS)
  send({ request: { method: "POST", path: "edit" } }, Buffer.from(JSON.stringify({ edit })));
// A picture finishes the layout.
send({ request: { method: "GET", path: "view?view=color&detail=rough" } });
writeFileSync(projectPath, send({ request: { method: "GET", path: "project" } }));
