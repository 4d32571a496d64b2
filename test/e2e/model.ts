import { expect, test } from 'vitest';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { forSuite } from '../support/lifecycle.js';
import { OLD_STAMP, seededRandom } from '../support/zones.js';

const SEEDS = [1, 2, 3];
const HOSTS = ['a', 'b', 'c'];
const ROUNDS = 20;
const OPERATIONS_AT_ONCE = 7;
const BLANK = { A: '', AAAA: '', stamp: 'none' };

// Each operation gives a step for each host that it concerns. A step maps a state of the host to
// the next, or to nothing if the reply could not have come from that state.
const OPERATIONS = [
  update,
  update,
  update,
  async function remove({ gateway, host }) {
    const { line } = await gateway.call('/delete', { host, ...AS_GATEWAY });
    const step = (state) => {
      const clear = !state.A && !state.AAAA && ['none', 'cleared'].includes(state.stamp);
      return (
        line === (clear ? '200 nochg' : '200 good') &&
        (clear ? state : { ...BLANK, stamp: 'cleared' })
      );
    };
    return [{ host, step, says: `delete: ${line}` }];
  },
  async function expire({ gateway, zone }) {
    const reply = await gateway.call(`/expire/${zone}`, { ...AS_GATEWAY, format: 'json' });
    expect(reply.status).toBe(200);
    const { expired, kept } = reply.json();
    return HOSTS.map((label) => `${label}.${zone}`).flatMap((host) => {
      const named = (list) => list.some((each) => each.host === host);
      if (named(kept)) return [];
      if (!named(expired))
        return [{ host, step: (state) => state.stamp !== 'old' && state, says: 'not due' }];
      return [
        {
          host,
          step: (state) => state.stamp === 'old' && { ...BLANK, stamp: 'cleared' },
          says: 'expired',
        },
      ];
    });
  },
  async function ageFromOutside({ dns, zone, host, random }) {
    const A = `192.0.2.${random(2)}`;
    await dns.nsupdate(
      zone,
      `delete ${host} A`,
      `delete ${host} TXT`,
      `add ${host} A ${A}`,
      `add ${host} TXT ${OLD_STAMP}`,
    );
    return [{ host, step: (state) => ({ ...state, A, stamp: 'old' }), says: `nsupdate ${A}` }];
  },
];

async function update({ gateway, host, random }) {
  const [type, address] =
    random(3) > 0 ? ['A', `192.0.2.${random(2)}`] : ['AAAA', `2001:db8::${1 + random(2)}`];
  const { line } = await gateway.update(host, { ip: address });
  const step = (state) =>
    line === `200 ${state[type] === address ? 'nochg' : 'good'} ${address}` && {
      ...state,
      [type]: address,
      stamp: 'fresh',
    };
  return [{ host, step, says: `update: ${line}` }];
}

/** Whether some order of these concurrent steps leads from one state to the other. */
function leadsTo(state, steps, target) {
  if (steps.length === 0)
    return Object.keys(BLANK).every((field) => state[field] === target[field]);
  return steps.some(({ step }, index) => {
    const next = step(state);
    return next && leadsTo(next, steps.toSpliced(index, 1), target);
  });
}

function stateIn(records, host) {
  const of = (wanted) =>
    records
      .filter(({ name, type }) => name === host && type === wanted)
      .map(({ data }) => data)
      .join();
  const kinds = {
    none: /^$/,
    old: /^"[^"]*2020-[^"]*"$/,
    cleared: /^"DynDNS cleared[^"]*"$/,
    fresh: /^"Last[^"]*"$/,
  };
  return {
    A: of('A'),
    AAAA: of('AAAA'),
    stamp: Object.keys(kinds).find((kind) => kinds[kind].test(of('TXT'))),
  };
}

/** Random operations at once, held against a model. `startServer` takes `{ zones }` as `startNamed` does. */
export function modelSuite(startServer, { settings = {} } = {}) {
  const dns = forSuite(() =>
    startServer({ zones: Object.fromEntries(SEEDS.map((seed) => [`seed${seed}.test`, ''])) }),
  );
  const gateways = [1, 2].map(() =>
    forSuite(() => startGateway(dns, { missing_address: 'keep', ...settings })),
  );

  test.each(SEEDS)(
    'interleavings through two gateways end in the zone that the replies imply: seed %i',
    async (seed) => {
      const random = seededRandom(seed);
      const pick = (list) => list[random(list.length)];
      const zone = `seed${seed}.test`;
      const hosts = HOSTS.map((label) => `${label}.${zone}`);
      const seen = new Set();
      let before = [];
      for (let round = 0; round < ROUNDS; round++) {
        const running = Array.from({ length: OPERATIONS_AT_ONCE }, () =>
          pick(OPERATIONS)({ dns, gateway: pick(gateways), host: pick(hosts), zone, random }),
        );
        const steps = (await Promise.all(running)).flat();
        const after = await dns.transfer(zone);
        for (const host of hosts) {
          const [from, to, own] = [
            stateIn(before, host),
            stateIn(after, host),
            steps.filter((each) => each.host === host),
          ];
          expect(
            leadsTo(from, own, to),
            JSON.stringify({ round, from, to, replies: own.map(({ says }) => says) }),
          ).toBe(true);
        }
        for (const { says } of steps) seen.add(says.replace(/ [\d.:a-f]{9,}$/, ''));
        before = after;
      }
      expect([...seen]).toEqual(
        expect.arrayContaining([
          'update: 200 good',
          'update: 200 nochg',
          'delete: 200 good',
          'nsupdate',
        ]),
      );
    },
  );
}
