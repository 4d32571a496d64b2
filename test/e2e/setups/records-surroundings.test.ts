import { describe, expect, test } from 'vitest';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { ADMIN, editOf, openRecords, storedLines } from '../../support/records.js';

const ZONE = 'example.test';
const CHILD = `kid.${ZONE}`;
const CLEARED = '"DynDNS cleared on 2020-01-01T00:00:00Z"';
const saying = (text) => ({ message: expect.stringContaining(text) });

async function setUp(records) {
  const dns = await forTest(startNamed({ zones: { [ZONE]: records } }));
  return { stored: () => storedLines(dns, ZONE), ...(await forTest(openRecords(dns))) };
}

describe('a zone below that nothing delegates', () => {
  const dns = forSuite(() => startNamed({ zones: { [ZONE]: '', [CHILD]: '' } }));
  const listing = forSuite(() => openRecords(dns, { zones: `${ZONE}, ${CHILD}` }));
  const hidden = saying(`${CHILD} is a zone of its own`);

  test.each(['set www.kid A 192.0.2.1', 'set kid TXT x'])(
    'hides %s, also if no setting names the zone',
    async (line) => {
      const { edit } = await forTest(openRecords(dns));
      await expect(edit(ZONE, line)).rejects.toMatchObject(hidden);
    },
  );

  test('hides one of many new names, and a record in a file', async () => {
    const many = Array.from({ length: 50 }, (_, index) => `set h${index} A 192.0.2.1`);
    await expect(listing.edit(ZONE, [...many, 'set a.kid TXT x'])).rejects.toMatchObject(hidden);
    await expect(listing.apply(ZONE, 'www.kid A 192.0.2.1')).rejects.toMatchObject(hidden);
    expect(await storedLines(dns, ZONE)).toEqual(['@ 3600 NS ns.invalid.']);
  });

  test('can be delegated, with glue', async () => {
    await listing.edit(ZONE, [`set kid NS ns.${CHILD}`, 'set ns.kid A 192.0.2.53']);
    expect(await storedLines(dns, ZONE)).toContain('ns.kid 3600 A 192.0.2.53');
  });
});

test("a file without NS records leaves the name server's address, unless it has another", async () => {
  const { apply, stored } = await setUp('@ NS ns\nns A 192.0.2.53\nns TXT old');
  await apply(ZONE, 'www A 192.0.2.1');
  expect((await stored()).slice(2)).toEqual(['ns 3600 A 192.0.2.53', 'www 3600 A 192.0.2.1']);
  await apply(ZONE, 'ns AAAA 2001:db8::53');
  expect((await stored()).slice(2)).toEqual(['ns 3600 AAAA 2001:db8::53']);
});

test('a delete stamp neither sets the TTL of a text, nor stays for being ignored', async () => {
  const { apply, stored } = await setUp(`one 60 TXT ${CLEARED}\ntwo 60 TXT ${CLEARED}`);
  await apply(ZONE, 'one 7200 TXT "hello"\ntwo 3600 CNAME one', {
    ignores: (name, type) => name === `two.${ZONE}` && type === 16,
  });
  expect((await stored()).slice(1)).toEqual([
    `one 7200 TXT ${CLEARED}`,
    'one 7200 TXT "hello"',
    `two 3600 CNAME one.${ZONE}.`,
  ]);
});

describe('what is left undone, or is hardly meant, gets a warning', () => {
  const dns = forSuite(() => startNamed());
  const engine = forSuite(() => openRecords(dns));

  test("an editor's other NS records for the zone", async () => {
    const principal = { ...ADMIN, role: 'editor', patterns: [ZONE] };
    expect(await engine.apply(ZONE, '@ NS other.invalid.', { principal })).toMatchObject({
      changes: [],
      warnings: [saying('only an admin')],
    });
    expect((await engine.apply(ZONE, '@ NS ns.invalid.', { principal })).warnings).toEqual([]);
  });

  test('a new serial', async () => {
    const [soa] = await dns.values(ZONE, 'SOA');
    expect(
      await engine.edit(ZONE, `set @ SOA ${soa.replace(/ \d+ /, ' 2026122401 ')}`),
    ).toMatchObject({
      changes: [],
      warnings: [saying('the DNS server counts it')],
    });
  });

  test.each([
    ['set a CNAME https://example.com/', 1],
    ['set b MX 10 192.0.2.1', 1],
    ['set c CNAME 1.0/25.2.0.192.in-addr.arpa', 0],
  ])('the target of %s', async (line, count) => {
    const { warnings } = await engine.edit(ZONE, line);
    expect(warnings).toMatchObject(Array(count).fill(saying('looks like an address or a URL')));
  });
});

test('typographic quotes are refused where they stand for plain ones', () => {
  for (const line of ['set @ TXT “v=spf1 -all”', 'set @ CAA 0 issue “example.net”'])
    expect(() => editOf(ZONE, line)).toThrow('plain double quotes');
  for (const line of ['set @ TXT the “best” host', 'set @ TXT "“quoted”"'])
    expect(editOf(ZONE, line).values[0]).toContain('\xe2\x80\x9c');
});
