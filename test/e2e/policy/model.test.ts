import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatRecordData } from '../../../src/dns/record-data.js';
import { formatType } from '../../../src/dns/record.js';
import { rrsetChanges } from '../../../src/model/change.js';
import { forTest } from '../../support/lifecycle.js';
import { storedLines } from '../../support/records.js';
import { OLD_STAMP, seededRandom } from '../../support/zones.js';
import { full, LOGINS, startSite, ZONE } from './front-ends.js';

// A zone soon fills with delegations and aliases that block most requests, so each run is short.
const [RUNS, STEPS] = [5, 70];
const HOSTS = ['team', 'a.team', 'b.team', 'x.a.team', 'solo', 'a.solo', 'www'];
const CHALLENGES = ['team', 'a.team', 'b.team', 'solo', 'www'].map(
  (host) => `_acme-challenge.${host}`,
);
const WILDCARDS = ['*.team', '*.a.team', '*.solo'];
const NAMES = [...HOSTS, ...CHALLENGES, ...WILDCARDS];
const STALE = ['old.team', 'old.solo', 'old'];
const QUERIED = [...NAMES, ...STALE, '@', 'unused.team', 'unused.solo', '_acme-challenge.a.solo'];

// Each login's names, written down again so that the test does not rely on the policy that it checks.
const NARROW = /^(_acme-challenge\.)?solo$|^(?!_acme-challenge\.team$).+\.team$/;
const RIGHTS = {
  device: NARROW,
  editor: NARROW,
  wide: /(^|\.)(solo|team)$/,
  key: /(^|\.)team$/,
  admin: /./,
  wrong: /^$/,
};

const ALIAS_MAKERS = { device: 'editor', key: 'wide' };

/** Endless random requests. `stored` returns the zone's lines, so that deletions find something. */
function* randomRequests(site, random, stored) {
  const pick = (list) => list[random(list.length)];
  const any = (ways) => pick(Object.entries(ways));
  for (;;) {
    const login = pick([...Object.keys(LOGINS), 'editor', 'editor', 'device', 'admin', 'admin']);
    const own = NAMES.filter((name) => RIGHTS[login].test(name));
    const name = pick(own.length > 0 && random(3) > 0 ? own : NAMES);
    const [ip, token] = [`192.0.2.${1 + random(4)}`, `token${random(3)}`];
    const [type, value] = pick([
      ['A', ip],
      ['AAAA', `2001:db8::${1 + random(2)}`],
      ['TXT', `"${token}"`],
      ['CNAME', `${full(pick(NAMES))}.`],
      pick([
        ['NS', 'ns.invalid.'],
        ['DNAME', `${full(pick(HOSTS))}.`],
      ]),
    ]);
    // Removing `solo` or `team` could remove a login too.
    const removable = pick(['a.team', 'b.team', 'a.solo', 'www']);
    const [oldName, , oldType] = pick(stored()).split(' ');
    const request = ([way, send], ...args) => ({
      login,
      text: `${login}: ${way} ${args.join(' ')}`,
      send: () => send(login, ...args),
    });
    const command = (...args) => ({
      login: 'admin',
      text: args.join(' '),
      send: () => site.command(args),
    });
    const setAddress = () => request(any(site.setAddress), name, ip);
    const clear = () => request(any(site.clearHost), name);
    const challenge = () =>
      request(['challenge', site.challenge], name, token, pick(['present', 'present', 'cleanup']));
    const alias = () => {
      const [maker, target] = [ALIAS_MAKERS[login] ?? login, pick(pick([NAMES, WILDCARDS]))];
      const send = () => site.makeAlias(maker, name, target);
      return { login: maker, text: `${maker}: alias ${name} ${target}`, send };
    };
    const weighted = [
      [4, setAddress],
      [2, clear],
      [3, challenge],
      [2, () => request(['raw challenge', site.rawChallenge], pick(HOSTS), token)],
      // An alias that was just made is the likeliest way to reach someone else's name.
      [8, () => [alias(), challenge(), pick([setAddress, clear])()]],
      [8, () => request(any(site.addRecord), name, type, value, pick([60, 3600]))],
      [
        16,
        () =>
          STALE.includes(oldName)
            ? []
            : request(['API delete', site.deleteRecords], oldName, oldType),
      ],
      [1, () => request(['expire', site.expire])],
      [
        4,
        () => [
          request(any(site.setAddress), removable, ip),
          request(['remove', site.removeDevice], removable),
        ],
      ],
      [1, () => command('record', 'set', `${full(name)}.`, type, value)],
      [1, () => command('record', 'delete', `${full(name)}.`)],
    ];
    yield* [pick(weighted.flatMap(([weight, make]) => Array(weight).fill(make)))()].flat();
  }
}

/** What BIND answers or refers to for each name, including what a wildcard or DNAME makes up. */
async function answers(named) {
  const questions = QUERIED.flatMap((name) => [`${full(name)}.`, 'ANY']);
  const output = await named.dig(
    '+keepopen',
    '+noall',
    '+question',
    '+answer',
    '+authority',
    ...questions,
  );
  return output
    .split(/^;/m)
    .slice(1)
    .flatMap((reply, index) => {
      const name = QUERIED[index];
      return reply
        .split('\n')
        .slice(1)
        .map((line) => line.split(/\s+/))
        .filter(([owner, , , type]) =>
          owner === `${full(name)}.` ? type !== 'SOA' : type === 'NS' && owner !== `${ZONE}.`,
        )
        .map(([, , , ...data]) => `${name} ${data.join(' ')}`);
    });
}

/**
 * `*.team` is within the pattern `*.team`, and answers for `_acme-challenge.team` too, which is not. That
 * name is used only to prove control, so only a new alias or a value that is no stamp counts there.
 */
function isChangedOutside(login, line, { isNew }) {
  const [name, type] = line.split(' ');
  if (RIGHTS[login].test(name)) return false;
  if (RIGHTS[login] !== NARROW || name !== '_acme-challenge.team') return true;
  return isNew && !/^(A|AAAA)$/.test(type) && !line.includes('DynDNS ');
}

/** A zone that knows only what the events say. */
class Replay {
  rrsets = new Map();

  constructor(lines) {
    for (const [, name, ttl, type, data] of lines.map((line) =>
      /(\S+) (\S+) (\S+) (.*)/.exec(line),
    )) {
      const key = `${full(name)} ${type}`;
      this.rrsets.set(key, { ttl, values: [...(this.rrsets.get(key)?.values ?? []), data] });
    }
  }

  /** Takes an RRset's change in the form of the change log. */
  change({ name, type, before, after }) {
    const key = `${name} ${type}`;
    expect(before?.values.toSorted(), `old ${key}`).toEqual(
      this.rrsets.get(key)?.values.toSorted(),
    );
    if (after) this.rrsets.set(key, after);
    else this.rrsets.delete(key);
  }

  event({ changes }) {
    for (const { name, type, before, after } of rrsetChanges(changes)) {
      const text = (rrset) =>
        rrset && {
          ttl: rrset.ttl,
          values: rrset.values.map((data) => formatRecordData(type, data)),
        };
      this.change({ name, type: formatType(type), before: text(before), after: text(after) });
    }
  }

  lines() {
    return [...this.rrsets]
      .flatMap(([key, { ttl, values }]) => {
        const [name, type] = key.split(' ');
        const relative = name === ZONE ? '@' : name.slice(0, -ZONE.length - 1);
        return values.map((data) => `${relative} ${ttl} ${type} ${data}`);
      })
      .sort();
  }
}

/** Sends random requests to a new zone, and adds each kind of change that was made to `ways`. */
async function checkRun({ seed, replace_rr, ways }) {
  const stale = STALE.flatMap((name) => [`${name} A 192.0.2.1`, `${name} TXT ${OLD_STAMP}`]);
  const settings = { replace_rr, expire_after: '30d', expand_cnames: 2 };
  const site = await forTest(startSite(stale.join('\n'), settings));
  const replay = new Replay(await storedLines(site.named, ZONE));
  const requests = randomRequests(site, seededRandom(seed), () => replay.lines());
  let [before, loggedLines] = [await answers(site.named), 0];

  for (let step = 0; step < STEPS; step++) {
    const { login, text, send } = requests.next().value;
    const label = `seed ${seed}, step ${step}, ${text}`;
    await send();
    for (const event of site.gateway.events.splice(0)) {
      if (event.kind !== 'records') continue;
      replay.event(event);
      if (event.changes.length > 0) ways.add(`${event.principal.via} ${event.cause}`);
    }
    // A command is a process of its own, so its events are read from the change log.
    const logged = readFileSync(site.changeLog, 'utf8').split('\n').slice(loggedLines, -1);
    loggedLines += logged.length;
    for (const { rrsets, via, cause } of logged.map((line) => JSON.parse(line))) {
      for (const change of rrsets) replay.change(change);
      ways.add(`${via} ${cause}`);
    }
    const [stored, after] = await Promise.all([storedLines(site.named, ZONE), answers(site.named)]);
    expect(replay.lines(), label).toEqual(stored);

    const outside = (lines, others, options) =>
      lines.filter((line) => !others.includes(line) && isChangedOutside(login, line, options));
    expect(outside(after, before, { isNew: true }), label).toEqual([]);
    expect(outside(before, after, { isNew: false }), label).toEqual([]);
    before = after;
  }
}

test.each([
  ['A, AAAA, TXT', 100],
  ['A, AAAA', 200],
  ['ANY', 300],
])(
  'no login changes an answer outside its rights, and the events add up to the zone: replace_rr = %s',
  async (replace_rr, firstSeed) => {
    const ways = new Set();
    for (let seed = firstSeed; seed < firstSeed + RUNS; seed++)
      await checkRun({ seed, replace_rr, ways });
    expect([...ways].sort()).toEqual([
      ...['api edit', 'command edit', 'console edit', 'console removal'],
      ...['device challenge', 'device delete', 'device expire', 'device update'],
    ]);
  },
  240_000,
);
