import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.js';
import { historyCommands, timeBetweenEvents } from '../../support/history-commands.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { ADMIN, editOf, sourceOf, storedLines } from '../../support/records.js';
import { seededRandom } from '../../support/zones.js';
import { randomZone } from '../records-model.js';

const DEVICES = ['d0', 'd1', 'd2'];
const NAMES = 6;

/** Edits that are made together. Some break a rule, and then change nothing. */
function randomEdits(zone, random) {
  const pick = (list) => list[random(list.length)];
  const [name, ttl, n] = [`n${random(NAMES)}`, `ttl=${pick([60, 300, 3600])}`, random(3)];
  const mail = `m${random(2)}`;
  return pick([
    [`${pick(['add', 'set'])} ${name} A ${ttl} 192.0.2.${n}`],
    [`set ${pick([name, `*.${name}`, '*'])} AAAA ${ttl} 2001:db8::${n + 1}`],
    [`add ${pick([name, '@', '*'])} TXT ${ttl} "text ${n}"`],
    [`set ${name} CAA ${ttl} 0 issue "ca${n}.invalid"`],
    [`set _sip._tcp.${name} SRV ${ttl} 0 ${n} 5060 sip.invalid.`],
    [`delete ${name} ${pick(['AAAA', 'TXT', 'CNAME', 'DS', 'MX'])}`],
    [`delete ${pick([`*.${name}`, '*'])}`],
    [`delete ${name} TXT`, `delete ${name} CAA`, `set ${name} CNAME ${ttl} alias${n}.invalid.`],
    [`delete ${name} CNAME`, `set ${name} A ${ttl} 192.0.2.${n}`],
    [`set ${mail} A ${ttl} 192.0.2.${n}`, `set @ MX ${ttl} 10 ${mail}.${zone}.`],
    [`set sub NS ${ttl} ns.sub.${zone}.`, `set ns.sub A ${ttl} 192.0.2.${n}`],
    ['delete sub', 'delete ns.sub'],
    [`set @ NS ${ttl} ns${n}.invalid.`],
    [`${pick(['add', 'set'])} ${pick(DEVICES)} TXT ${ttl} "note ${n}"`],
    [`delete ${pick(DEVICES)} TXT`],
  ]).map((line) => editOf(zone, line));
}

/** Undoing back to any point gives the records of that point, while devices keep theirs. */
export function undoModelSuite(start, { settings: more = {}, seeds = [1, 2, 3], steps = 40 } = {}) {
  const zones = Object.fromEntries(seeds.map((seed) => [`seed${seed}.test`, '']));
  const dns = forSuite(() => start({ zones, keys: [] }));

  test.each(seeds)(
    'an undo gives the records of any earlier point: seed %i',
    async (seed) => {
      const [zone, random] = [`seed${seed}.test`, seededRandom(seed)];
      const settings = { dns_domain: 'soa', replace_rr: 'A, AAAA', ...more };
      const commands = historyCommands(dns, settings);
      const server = await forTest(startGateway(dns, { ...settings, history: commands.store }));
      const addresses = new Map();
      const points = [];

      /** People's records, once the devices' are found to be as they were sent. */
      async function read() {
        const [lines, [soa]] = await Promise.all([storedLines(dns, zone), dns.values(zone, 'SOA')]);
        const own = lines.filter((line) => /^d\d \d+ (A |TXT "Last DynDNS update)/.test(line));
        expect(own.map((line) => line.replace(/ \d+ | ".*/g, ' ').trim()).sort()).toEqual(
          [...addresses].flatMap(([name, ip]) => [`${name} A ${ip}`, `${name} TXT`]).sort(),
        );
        // A device's stamp sets the TTL of all TXT values at its name.
        const others = lines.filter((line) => !own.includes(line));
        return [
          soa.split(' ')[3],
          ...others.map((line) => line.replace(/^(d\d) \d+/, '$1')).sort(),
        ];
      }

      await commands.use(async ({ records, undo }) => {
        const principal = ADMIN;
        const goBack = async ({ since, lines }) => {
          const [plan] = await undo.run({ zone, since }, { principal });
          expect(await read()).toEqual(lines);
          return plan;
        };
        const edit = () =>
          records.edit(zone, randomEdits(zone, random), { principal }).catch((error) => {
            if (error.code !== 'invalid') throw error;
          });
        const apply = async () => {
          const soa = `@ 3600 SOA ns.invalid. root.invalid. 1 ${3600 + random(2)} 600 86400 60`;
          const text = [soa, ...randomZone(zone, random, random(6) === 0 ? 250 : NAMES)].join('\n');
          return records.apply(zone, await sourceOf(zone, text), { principal, force: true });
        };

        for (let step = 0; step < steps; step++) {
          const point = { since: Date.parse(await timeBetweenEvents()), lines: await read() };
          points.push(point);
          const choice = random(10);
          const plan = await (choice < 7
            ? edit()
            : choice < 8
              ? apply()
              : goBack(points[random(points.length)]));
          if (random(3) === 0) {
            const [name, ip] = [DEVICES[random(DEVICES.length)], `10.0.0.${random(3)}`];
            expect((await server.update(`${name}.${zone}`, { ip })).status).toBe(200);
            addresses.set(name, ip);
          }
          if (plan?.event !== undefined && random(5) === 0) {
            await undo.run({ ids: [plan.event] }, { principal });
            expect(await read()).toEqual(point.lines);
          }
        }
        expect(new Set(points.map(({ lines }) => lines.join())).size).toBeGreaterThan(steps / 5);
        await goBack(points[0]);
        await goBack(points.at(-1));
      });
    },
    120_000,
  );
}
