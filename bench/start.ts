import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { startNamed } from '../test/support/named.js';
import { PROJECT, runOk } from '../test/support/processes.js';
import { PROGRAM } from '../test/support/program.js';
import { hostName, using, writeSettings, ZONE, zoneOf } from './fixture.js';
import { check, median, milliseconds, repeat } from './measure.js';
import { timeRow } from './report.js';

/** The commit of version 1.1.0. */
const RELEASE = '7b640c1';
const ROUNDS = 41;

async function buildRelease(folder) {
  mkdirSync(folder);
  await runOk('sh', ['-c', `git archive ${RELEASE} | tar -x -C "$0"`, folder], { cwd: PROJECT });
  symlinkSync(join(PROJECT, 'node_modules'), join(folder, 'node_modules'));
  await runOk(join(PROJECT, 'node_modules/.bin/tsc'), ['--noCheck'], { cwd: folder });
  return join(folder, 'dist/cli/main.js');
}

/** The row for a short command, with the history on. */
export function measureStart(progress) {
  progress('the start of a command');
  return using(startNamed({ zones: { [ZONE]: zoneOf(1) } }), async (dns) => {
    writeSettings(dns, { users_file: '' });
    mkdirSync(join(dns.folder, 'data'));
    const release = await buildRelease(join(dns.folder, 'release'));
    const view = (program) =>
      milliseconds(async () => {
        const args = [program, 'mode=view', `host=${hostName(0)}`];
        check(
          (await runOk(process.execPath, args, { cwd: dns.folder })).includes('1.0.0.0'),
          'view failed',
        );
      });
    const rounds = await repeat(ROUNDS, async () => ({
      old: await view(release),
      now: await view(PROGRAM),
    }));
    const [old, now] = ['old', 'now'].map((name) => median(rounds.map((round) => round[name])));
    return [timeRow('dyndns mode=view', now, 'version 1.1.0', old, 1)];
  });
}
