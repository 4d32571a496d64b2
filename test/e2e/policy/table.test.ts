import { describe, expect, test } from 'vitest';
import { forSuite } from '../../support/lifecycle.js';
import { storedLines } from '../../support/records.js';
import { full, LOGINS, startSite, ZONE } from './front-ends.js';

// Each row lists the logins that may make the change; front-ends.ts defines them. `device` and `editor`
// have `solo` and `*.team`. `wide` also has `team` and `*.solo`. A row's second name is the one written.

const HOSTS = [
  ['a.team', 'a.team', 'device editor wide admin key'],
  ['solo', 'solo', 'device editor wide admin'],
  ['team', 'team', 'wide admin key'],
  ['a.solo', 'a.solo', 'wide admin'],
  ['www', 'www', 'admin'],
  ['@', '@', 'admin'],
  ['inward.team', 'b.team', 'device editor wide admin key'],
  ['outward.team', 'mail', 'admin'],
  ['link', 'c.team', 'device editor wide admin key'],
  ['*.team', '*.team', 'device editor wide admin key'],
  ['*.solo', '*.solo', 'wide admin'],
  ['*.web', '*.web', 'admin'],
  ['sub.team', 'sub.team', ''],
  ['x.sub.team', 'x.sub.team', ''],
];

const CHALLENGES = [
  ['a.team', '_acme-challenge.a.team', 'device editor wide admin key'],
  ['solo', '_acme-challenge.solo', 'device editor wide admin'],
  ['team', '_acme-challenge.team', 'wide admin key'],
  ['www', '_acme-challenge.www', 'admin'],
  ['inward.team', 'tokens.team', 'device editor wide admin key'],
  ['outward.team', '_acme-challenge.mail', 'admin'],
  // The wildcard also answers the challenge for `team`.
  ['wild.team', '*.team', 'wide admin key'],
  ['link', 'more-tokens.team', 'admin key'],
  ['x.sub.team', '_acme-challenge.x.sub.team', ''],
];

const RECORDS = [
  ['n.team', 'A', '192.0.2.9', 'editor wide admin'],
  ['solo', 'AAAA', '2001:db8::9', 'editor wide admin'],
  ['team', 'AAAA', '2001:db8::9', 'wide admin'],
  ['n.solo', 'A', '192.0.2.9', 'wide admin'],
  ['www', 'AAAA', '2001:db8::9', 'admin'],
  ['alias.team', 'CNAME', `${full('www')}.`, 'editor wide admin'],
  ['alias', 'CNAME', `${full('a.team')}.`, 'admin'],
  ['*.team', 'AAAA', '2001:db8::9', 'editor wide admin'],
  ['*.team', 'TXT', '"token"', 'wide admin'],
  ['*.n.team', 'TXT', '"token"', 'editor wide admin'],
  ['*.web', 'AAAA', '2001:db8::9', 'admin'],
  ['_acme-challenge.solo', 'TXT', '"token"', 'editor wide admin'],
  ['_acme-challenge.team', 'TXT', '"token"', 'wide admin'],
  ['_acme-challenge.www', 'TXT', '"token"', 'admin'],
  ['cut.team', 'NS', 'ns.invalid.', 'editor wide admin'],
  ['cut.solo', 'NS', 'ns.invalid.', 'wide admin'],
  ['cut', 'NS', 'ns.invalid.', 'admin'],
  ['@', 'NS', 'ns2.invalid.', 'admin'],
  ['x.sub.team', 'TXT', '"hidden"', ''],
];

const ALIASES = {
  'inward.team': 'b.team',
  'outward.team': 'mail',
  link: 'c.team',
  '_acme-challenge.inward.team': 'tokens.team',
  '_acme-challenge.outward.team': '_acme-challenge.mail',
  '_acme-challenge.wild.team': '*.team',
  '_acme-challenge.link': 'more-tokens.team',
};
const START = [
  '@ 3600 NS ns.invalid.',
  'sub.team 3600 NS ns.invalid.',
  ...HOSTS.filter(([, , logins]) => logins).map(([, name]) => `${name} 3600 A 192.0.2.1`),
  ...Object.entries(ALIASES).map(([name, target]) => `${name} 3600 CNAME ${full(target)}.`),
].sort();

const site = forSuite(() => startSite(START.join('\n')));
const without = (lines, others) => lines.filter((line) => !others.includes(line));
const absolute = (line) => line.replace(/^\S+/, (name) => `${full(name)}.`);

/** Runs `ask`, and returns its result with the names that it changed. Then it restores the zone. */
async function attempt(ask) {
  const seen = site.gateway.events.length;
  const succeeded = await ask();
  const now = await storedLines(site.named, ZONE);
  const [added, deleted] = [without(now, START), without(START, now)];
  const changed = [...new Set([...added, ...deleted].map((line) => line.split(' ')[0]))];
  if (changed.length > 0) {
    // The last NS record of a zone cannot be deleted, so the additions come first.
    const lines = [
      ...deleted.map((line) => ['add', line]),
      ...added.map((line) => ['delete', line]),
    ];
    await site.named.nsupdate(ZONE, ...lines.map(([verb, line]) => `${verb} ${absolute(line)}`));
  }
  const events = site.gateway.events.slice(seen).filter(({ outcome }) => outcome === 'applied');
  return { succeeded, changed, events };
}

/** Each login gets what the row says, changes only `written`, and is named in exactly one event. */
async function expectRow(written, allowed, ask) {
  for (const [login, [user]] of Object.entries(LOGINS)) {
    const expected = allowed.split(' ').includes(login)
      ? {
          succeeded: true,
          changed: [written],
          events: [{ principal: { name: user }, changes: [{ name: full(written) }] }],
        }
      : { succeeded: false, changed: [], events: [] };
    expect.soft(await attempt(() => ask(login)), login).toMatchObject(expected);
  }
}

describe.each(['/update', '/nic/update', '/api/dynupd'])('an address by %s', (path) => {
  test.each(HOSTS)('for %s is written at %s by: %s', (name, written, allowed) =>
    expectRow(written, allowed, (login) => site.setAddress[path](login, name, '192.0.2.9')),
  );
});

describe.each(['/delete', 'offline'])('clearing by %s', (way) => {
  test.each(HOSTS)('of %s is done at %s by: %s', (name, written, allowed) =>
    expectRow(written, allowed, (login) => site.clearHost[way](login, name)),
  );
});

describe('a challenge', () => {
  test.each(CHALLENGES)('for %s is written at %s by: %s', async (host, written, allowed) => {
    const name = `_acme-challenge.${host}`;
    await expectRow(written, allowed, (login) => site.challenge(login, name, 'token'));
    await expectRow(written, allowed, (login) => site.rawChallenge(login, host, 'proof'));
  });

  test.each([
    ['tokens.team', 'device editor wide admin key'],
    ['_dnsauth.team', 'wide admin key'],
    ['www', 'admin'],
    ['*.team', ''],
  ])('sent straight to %s is written by: %s', (name, allowed) =>
    expectRow(name, allowed, (login) => site.challenge(login, name, 'token')),
  );
});

describe.each(['API', 'console', 'console import'])('in the %s', (way) => {
  test.each(RECORDS)('%s %s %s is added by: %s', (name, type, value, allowed) => {
    // A zone file never touches challenges, since a certificate may be on its way.
    const isSkipped = way === 'console import' && name.startsWith('_acme-challenge');
    const add = (login) => site.addRecord[way](login, name, type, value);
    return expectRow(name, isSkipped ? '' : allowed, add);
  });
});

test('a command may do what an admin may', async () => {
  for (const [name, type, value, allowed] of RECORDS) {
    const add = () => site.command(['record', 'add', `${full(name)}.`, type, value]);
    const succeeded = allowed.includes('admin');
    expect.soft(await attempt(add)).toMatchObject({ succeeded, changed: succeeded ? [name] : [] });
  }
});
