import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { PROJECT, run, runOk } from '../test/support/processes.js';
import { measureAccounts } from './accounts.js';
import { measureAliases } from './aliases.js';
import { measureApi } from './api.js';
import { measureApply, measureUndo } from './apply.js';
import { measureEvents } from './events.js';
import { measureHistory } from './history.js';
import { measureStart } from './start.js';
import { measurePages } from './pages.js';
import { drawChart, formatTable, meetsTarget } from './report.js';
import { measureSigned } from './signed.js';
import { measureUpdates } from './updates.js';
import { measureWaits } from './waits.js';
import { measureWholeZone } from './whole-zone.js';

const PARTS = {
  updates: measureUpdates,
  aliases: measureAliases,
  signed: measureSigned,
  accounts: measureAccounts,
  zone: measureWholeZone,
  pages: measurePages,
  apply: measureApply,
  api: measureApi,
  waits: measureWaits,
  history: measureHistory,
  events: measureEvents,
  undo: measureUndo,
  start: measureStart,
};
const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});

function refuse(message) {
  console.error(message);
  process.exit(2);
}

if (positionals.some((part) => !(part in PARTS)) || (values.write && positionals.length > 0)) {
  refuse(`Usage: npm run bench [-- ${[...Object.keys(PARTS), '--write'].join(' | ')}]`);
}
for (const program of ['wrk', 'dnsperf', 'curl', 'pdns_server', 'sqlite3']) {
  if ((await run('sh', ['-c', `command -v ${program}`])).code !== 0) {
    refuse(
      `The benchmark needs ${program}: apt-get install wrk dnsperf curl pdns-server pdns-backend-sqlite3 sqlite3`,
    );
  }
}

const rows = [];
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const measured = await PARTS[part]((step) => console.error(`Measuring: ${step}`));
  // At once, so that a failure in a later part does not lose these.
  if (positionals.length !== 1) console.error(formatTable(measured));
  rows.push(...measured);
}
const bind = /BIND [\d.]+/.exec(await runOk('named', ['-v']))[0];
const machine = `${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}, ${bind}`;
const results = `${formatTable(rows)}\n\nMeasured on ${machine}.`;
console.log(results);

if (values.write) {
  const page = join(PROJECT, 'docs/performance.md');
  const updated = readFileSync(page, 'utf8').replace(
    /(?<=<!-- results -->\n\n)[^]*(?=\n\n<!-- end of results -->)/,
    () => results,
  );
  writeFileSync(page, updated);
  writeFileSync(join(PROJECT, 'docs/performance.svg'), drawChart(rows));
}
process.exitCode = rows.every(meetsTarget) ? 0 : 1;
