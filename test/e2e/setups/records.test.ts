import { describe, expect, test } from 'vitest';
import { isUpdate, startFaultyLink } from '../../support/faulty-link.js';
import { startGateway } from '../../support/gateway.js';
import { forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { ADMIN, openRecords, storedLines } from '../../support/records.js';
import { seededRandom } from '../../support/zones.js';
import { randomZone } from '../records-model.js';

const ZONE = 'example.test';
const refusal = (code, says) => ({ code, message: expect.stringMatching(says) });

describe('a BIND with a strict policy', () => {
  const dns = forSuite(() =>
    startNamed({
      policy: 'check-names fail; update-policy { grant gateway zonesub A AAAA TXT(2) SRV; };',
    }),
  );
  const engine = forSuite(() => openRecords(dns));

  test.each([
    ['set my_host A 192.0.2.1', refusal('invalid', /my_host.example.test A: .*check-names ignore/)],
    ['set _sip._tcp SRV 0 0 1 a_b.invalid', refusal('invalid', /check-names ignore/)],
    ['set @ MX 10 mx.invalid', refusal('refused', /MX: .*grant "gateway" zonesub ANY/)],
  ])('says why it refuses %s, in a dry run too', async (line, expected) => {
    for (const dryRun of [true, false])
      await expect(
        engine.edit(ZONE, ['set fine A 192.0.2.1', line], { dryRun }),
      ).rejects.toMatchObject(expected);
    expect(await dns.values(`fine.${ZONE}`, 'A')).toEqual([]);
  });

  test('a large file with one such record at its end changes nothing', async () => {
    const hosts = Array.from({ length: 5000 }, (_, index) => `h${index} A 192.0.2.1`).join('\n');
    await expect(engine.apply(ZONE, `${hosts}\nmy_host A 192.0.2.1`)).rejects.toMatchObject(
      refusal('invalid', /^zone.txt:5001: my_host/),
    );
    expect(await dns.values(`h0.${ZONE}`, 'A')).toEqual([]);
  });

  test('a value that the policy drops with NOERROR is no success', async () => {
    await expect(engine.edit(ZONE, 'set texts TXT a | b | c')).rejects.toMatchObject(
      refusal('unfinished', /TXT\(1\)/),
    );
    expect(await dns.values(`texts.${ZONE}`, 'TXT')).toHaveLength(2);
  });

  test('a frozen zone is named as the cause', async () => {
    await dns.rndc('freeze', ZONE);
    await expect(engine.edit(ZONE, 'set www A 192.0.2.1')).rejects.toMatchObject(
      refusal('refused', /rndc thaw/),
    );
    await dns.rndc('thaw', ZONE);
  });
});

describe('a TTL that the server cuts is no success', () => {
  const dns = forSuite(() => startNamed({ options: 'max-zone-ttl 7200;' }));
  const engine = forSuite(() => openRecords(dns));
  const cut = refusal('unfinished', /max-zone-ttl/);

  test('in an edit', () =>
    expect(engine.edit(ZONE, 'set www A ttl=9000 192.0.2.1')).rejects.toMatchObject(cut));

  test('after many messages whose TTLs it kept', async () => {
    const hosts = Array.from({ length: 3000 }, (_, index) => `h${index} 7200 A 192.0.2.1`);
    const text = [...hosts, 'last 7201 A 192.0.2.1'].join('\n');
    await expect(engine.apply(ZONE, text, { force: true })).rejects.toMatchObject(cut);
  });
});

test('a device that appears between reading and writing keeps its address', async () => {
  const dns = await forTest(startNamed({ zones: { [ZONE]: 'nas A 192.0.2.1' } }));
  const [gateway, link] = [await forTest(startGateway(dns)), await forTest(startFaultyLink(dns))];
  const { edit } = await forTest(openRecords(link));
  link.script({
    async onRequest(message, { forward }) {
      if (isUpdate(message)) await gateway.update(`nas.${ZONE}`, { ip: '192.0.2.1' });
      forward(message);
    },
  });
  await expect(edit(ZONE, 'set nas A 192.0.2.2')).rejects.toMatchObject(
    refusal('invalid', /host remove/),
  );
  expect(await dns.values(`nas.${ZONE}`, 'A')).toEqual(['192.0.2.1']);
});

test.each([0.2, 0.9])(
  'an apply whose server is killed at %d says how far it got, and a rerun finishes it',
  async (share) => {
    const dns = await forTest(startNamed());
    const { apply } = await forTest(openRecords(dns));
    const random = seededRandom(share * 10);
    await apply(ZONE, randomZone(ZONE, random, 3000).join('\n'), { force: true });
    const wanted = randomZone(ZONE, random, 3000);
    let killed;
    const onProgress = ({ names, total }) => names > total * share && (killed ??= dns.kill());
    await expect(apply(ZONE, wanted.join('\n'), { force: true, onProgress })).rejects.toMatchObject(
      refusal('unfinished', /was interrupted after \d+ names were changed. Run it again/),
    );
    await killed;
    await dns.start();
    expect(await storedLines(dns, ZONE)).not.toEqual(wanted);
    await apply(ZONE, wanted.join('\n'), { force: true });
    expect(await storedLines(dns, ZONE)).toEqual(wanted);
  },
);

describe('an editor', () => {
  const records =
    'secret A 192.0.2.1\nteam TXT "theirs"\nwww.team A 192.0.2.2\nsub.team NS ns.invalid.';
  const dns = forSuite(() => startNamed({ zones: { [ZONE]: records } }));
  const engine = forSuite(() => openRecords(dns));
  const principal = {
    ...ADMIN,
    role: 'editor',
    patterns: [`*.team.${ZONE}`, `solo.${ZONE}`, ZONE],
  };

  test.each([
    'set secret A 192.0.2.1',
    'delete team',
    'set _acme-challenge.team TXT token',
    'set *.team TXT token',
    'set solo NS ns.invalid',
    'set solo DNAME elsewhere.invalid',
    'add @ NS ns2.invalid',
    'delete @',
  ])('may not %s', (line) =>
    expect(engine.edit(ZONE, line, { principal })).rejects.toMatchObject({ code: 'forbidden' }),
  );

  test("learns nothing of another's name from an error", async () => {
    const error = await engine
      .edit(ZONE, 'set solo MX 10 nowhere', { principal })
      .catch((thrown) => thrown);
    expect(error).toMatchObject(refusal('invalid', /a name that is not yours/));
    expect(error.message).not.toMatch(/no address/);
  });

  test('applies a file to the own names only', async () => {
    await expect(engine.apply(ZONE, 'secret A 192.0.2.1', { principal })).rejects.toMatchObject({
      code: 'forbidden',
    });
    await engine.apply(ZONE, '@ NS other.invalid.\n*.team A 192.0.2.3\nsolo TXT "mine"', {
      principal,
    });
    expect(await storedLines(dns, ZONE)).toEqual([
      '*.team 3600 A 192.0.2.3',
      '@ 3600 NS ns.invalid.',
      'secret 3600 A 192.0.2.1',
      'solo 3600 TXT "mine"',
      'team 3600 TXT "theirs"',
    ]);
  });
});
