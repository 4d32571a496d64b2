import { expect, test } from 'vitest';
import { commandFolder } from '../support/command.js';
import { expectSecondRunFinishes } from '../support/interrupt.js';
import { forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { dyndns } from '../support/program.js';
import { storedLines } from '../support/records.js';

const [ZONE, REVERSE] = ['example.test', '2.0.192.in-addr.arpa'];
const ZONES = { [ZONE]: 'www A 192.0.2.1', [REVERSE]: `1 PTR www.${ZONE}.` };
const LARGE_FILE = `$GENERATE 1-400 t$ TXT ${'a'.repeat(200)}`;

test.each([
  [['record', 'set', `www.${ZONE}`, 'A', '192.0.2.2', '--ptr']],
  [['record', 'delete', `www.${ZONE}`, 'A', '--ptr']],
  [['zone', 'apply', ZONE, '-']],
])('%j is finished by a second run, wherever the first is killed', async (args) => {
  const steps = await expectSecondRunFinishes({
    async prepare() {
      const dns = await forTest(startNamed({ zones: ZONES }));
      return { dns, config: commandFolder(dns).config };
    },
    run: (env, { config }) => dyndns(['-c', config, ...args], { env, input: LARGE_FILE }),
    state: ({ dns }) => Promise.all([ZONE, REVERSE].map((zone) => storedLines(dns, zone))),
  });
  expect(steps.length).toBeGreaterThan(1);
});
