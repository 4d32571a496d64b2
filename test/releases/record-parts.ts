// Keeps what a release stores and answers, for parts.test.ts. With that release built elsewhere:
//   npx tsx test/releases/record-parts.ts VERSION PATH/dist/cli/main.js
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { PARTS } from './parts/index.js';
import { withSite } from './parts/site.js';
import { store } from './parts/store.js';

const [version, path] = process.argv.slice(2);
if (!path) throw new Error('Give the version and the path of its dist/cli/main.js.');
const program = resolve(path);
const release = join(import.meta.dirname, version);

/** Writes the file with one answer on each line, unless it is recorded already. */
async function record(name, find) {
  const file = join(release, `${name}.json`);
  if (existsSync(file)) return;
  const lines = Object.entries(await find()).map(
    ([key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value)}`,
  );
  writeFileSync(file, `{\n${lines.join(',\n')}\n}\n`);
  console.log(`${name}: ${lines.length} entries`);
}

mkdirSync(release, { recursive: true });
await record('logins', () => withSite({ program }, (site) => store(site, release)));
for (const [name, part] of Object.entries(PARTS))
  await record(name, () => withSite({ program, release }, part));
