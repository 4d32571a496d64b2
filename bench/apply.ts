import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GATEWAY_KEY, zoneFile } from '../test/support/dns-tools.js';
import { startNamed } from '../test/support/named.js';
import { runOk } from '../test/support/processes.js';
import { PROGRAM } from '../test/support/program.js';
import { digTime } from './baselines.js';
import { addressOf, HOSTS, using, withGateway, writeSettings, ZONE } from './fixture.js';
import { check, median, milliseconds, repeat } from './measure.js';
import { timeRow } from './report.js';

const ROUNDS = 3;
const PER_MESSAGE = 1000;
const DEVICE_PAUSE_MS = 5;

/** Six in ten are addresses, and the others IPv6 addresses, aliases and texts. */
function recordsOf(count) {
  const kinds = [
    ...Array(6).fill((index) => `A ${addressOf(index, 10)}`),
    ...Array(2).fill(
      (index) => `AAAA 2001:db8::${(index >> 16).toString(16)}:${(index & 0xffff).toString(16)}`,
    ),
    (index) => `CNAME r${index - 8}.${ZONE}.`,
    (index) => `TXT "record number ${index}"`,
  ];
  return Array.from(
    { length: count },
    (_, index) => `r${index}.${ZONE}. 3600 ${kinds[index % 10](index)}`,
  );
}

function withEmptyZone(records, work, settings = {}) {
  return using(startNamed({ zones: { [ZONE]: '' }, allowTransfer: '127.0.0.1;' }), (dns) => {
    writeSettings(dns, { users_file: '', ...settings });
    writeFileSync(join(dns.folder, 'wanted.zone'), zoneFile(records.join('\n')));
    return work(dns);
  });
}

/** Runs the program, with its diff going to a file. Returns its time and its peak memory. */
async function apply(dns, outcome, args = ['zone', 'apply', ZONE, 'wanted.zone']) {
  const reportMemory = `data:text/javascript,process.on('exit', () => console.error(process.resourceUsage().maxRSS))`;
  const command = [process.execPath, '--import', reportMemory, PROGRAM, ...args];
  const options = { cwd: dns.folder, timeout: 600_000 };
  let stderr;
  const time = await milliseconds(async () => {
    stderr = await runOk('sh', ['-c', '"$@" 2>&1 >diff', 'sh', ...command], options);
  });
  const last = readFileSync(join(dns.folder, 'diff'), 'latin1').slice(-200);
  check(last.endsWith(`${ZONE}: ${outcome}.\n`), `apply said: ${last}`);
  return { time, memory: (Number(/\d+$/.exec(stderr.trim())) * 1024) / 1e6 };
}

async function checkHolds(dns, count) {
  const summary = await dns.dig(ZONE, 'AXFR', '+noall', '+stats');
  check(summary.includes(`XFR size: ${count + 3} records`), `the zone is not whole: ${summary}`);
}

function nsupdateTime(records) {
  const { algorithm, name, secret } = GATEWAY_KEY;
  return withEmptyZone([], async (dns) => {
    const lines = records.map(
      (record, index) => `add ${record}${(index + 1) % PER_MESSAGE === 0 ? '\nsend' : ''}`,
    );
    const head = [
      `server 127.0.0.1 ${dns.port}`,
      `key ${algorithm}:${name} ${secret}`,
      `zone ${ZONE}`,
    ];
    writeFileSync(join(dns.folder, 'script'), [...head, ...lines, ''].join('\n'));
    const time = await milliseconds(() => runOk('nsupdate', ['-v', 'script'], { cwd: dns.folder }));
    await checkHolds(dns, records.length);
    return time;
  });
}

function applyTwice(records) {
  return withEmptyZone(records, async (dns) => {
    const first = await apply(dns, `${records.length} RRsets added`);
    await checkHolds(dns, records.length);
    const second = await apply(dns, 'nothing to change');
    const compile = await milliseconds(() =>
      runOk('named-compilezone', ['-i', 'local', '-o', 'compiled', ZONE, 'wanted.zone'], {
        cwd: dns.folder,
      }),
    );
    const reading = compile + (await digTime(dns, ZONE));
    return {
      first: first.time,
      second: second.time,
      reading,
      memory: Math.max(first.memory, second.memory),
    };
  });
}

/** The sorted waits of a device that changes its address again and again while an apply runs. */
function deviceWaits(records) {
  return withEmptyZone(records, (dns) =>
    withGateway(dns, async (gateway) => {
      const waits = [];
      let isApplying = true;
      const applying = apply(dns, `${records.length} RRsets added`).finally(
        () => (isApplying = false),
      );
      while (isApplying) {
        const ip = addressOf(waits.length, 11);
        let reply;
        waits.push(
          await milliseconds(async () => (reply = await gateway.update(`device.${ZONE}`, { ip }))),
        );
        check(reply.line === `200 good ${ip}`, `the device got: ${reply.line}`);
        await sleep(DEVICE_PAUSE_MS);
      }
      await applying;
      return waits.sort((a, b) => a - b);
    }),
  );
}

/** Rows for `dyndns zone apply`, at 100,000 records and at ten times that. */
export async function measureApply(progress) {
  const records = recordsOf(HOSTS);
  progress('zone apply');
  const rounds = await repeat(ROUNDS, async () => ({
    nsupdate: await nsupdateTime(records),
    ...(await applyTwice(records)),
  }));
  const small = (name) => median(rounds.map((round) => round[name]));
  progress('a device during zone apply');
  const waits = await deviceWaits(records);
  progress('zone apply, ten times the records');
  const large = await applyTwice(recordsOf(HOSTS * 10));
  return [
    timeRow('Apply 100,000 new records', small('first'), 'nsupdate', small('nsupdate'), 1.5),
    timeRow(
      'Apply 100,000, no change',
      small('second'),
      'named-compilezone and dig',
      small('reading'),
      2,
    ),
    {
      work: "A device's p99 during an apply",
      value: waits[Math.floor(waits.length * 0.99)],
      unit: ' ms',
      atMost: 250,
    },
    timeRow('Apply 1,000,000 new records', large.first, 'a tenth of them', small('first'), 12),
    timeRow('Apply 1,000,000, no change', large.second, 'a tenth of them', small('second'), 12),
    { work: 'Peak memory applying 1,000,000', value: large.memory, unit: ' MB', atMost: 600 },
  ];
}

/** Loads the records, deletes them all with a wrong file, and undoes that. The history is on. */
function applyAndUndo(records) {
  const work = async (dns) => {
    const loaded = await apply(dns, `${records.length} RRsets added`);
    writeFileSync(join(dns.folder, 'wrong.zone'), zoneFile(''));
    await apply(dns, `${records.length} RRsets deleted`, [
      'zone',
      'apply',
      ZONE,
      'wrong.zone',
      '--force',
    ]);
    await checkHolds(dns, 0);
    const listed = await runOk(process.execPath, [PROGRAM, 'history', '--limit', '1'], {
      cwd: dns.folder,
    });
    const undone = await apply(dns, `${records.length} RRsets added`, [
      'undo',
      /^\d+/.exec(listed)[0],
    ]);
    await checkHolds(dns, records.length);
    await apply(dns, 'nothing to change');
    return { apply: loaded.time, undo: undone.time };
  };
  return withEmptyZone(records, work, { history: 'history.db' });
}

export async function measureUndo(progress) {
  progress('undo');
  const rounds = await repeat(ROUNDS, () => applyAndUndo(recordsOf(HOSTS)));
  const [undo, loading] = ['undo', 'apply'].map((name) =>
    median(rounds.map((round) => round[name])),
  );
  return [timeRow('Undo 100,000 deleted records', undo, 'their apply', loading, 1.5)];
}
