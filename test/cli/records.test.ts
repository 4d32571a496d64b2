import { mkdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { applyFile } from '../../src/cli/records/apply.js';
import { editRecords } from '../../src/cli/records/edit.js';
import { exportZone, listRecords } from '../../src/cli/records/list.js';
import { startSignedInPlace } from '../support/bind-setups.js';
import { commandFolder } from '../support/command.js';
import { isUpdate, startFaultyLink } from '../support/faulty-link.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { run, runOk } from '../support/processes.js';
import { dyndns, PROGRAM } from '../support/program.js';
import { storedLines } from '../support/records.js';
import { OLD_STAMP } from '../support/zones.js';

const ZONE = 'example.test';
const REVERSE = '2.0.192.in-addr.arpa';
const REVERSE6 = '8.b.d.0.1.0.0.2.ip6.arpa';
const DEVICE = `nas A 192.0.2.9\nnas TXT ${OLD_STAMP}`;

function commands(server, settings = {}) {
  const folder = commandFolder(server, { default_zone: ZONE, data_dir: '.', ...settings });
  const edit =
    (action) =>
    (name, type, data = [], options = {}) =>
      folder.run((all) => editRecords(action, name, type, [data].flat(), all), options);
  return {
    ...folder,
    ...{ add: edit('add'), set: edit('set'), remove: edit('delete') },
    list: (name, options) => folder.run((all) => listRecords(name, all), options),
    exported: (zone, options) => folder.run((all) => exportZone(zone, all), options),
    apply: (text, options, zone = ZONE) =>
      folder.run((all) => applyFile(zone, folder.write('wanted.zone', text), all), options),
  };
}

describe('dyndns record', () => {
  const dns = forSuite(() =>
    startNamed({
      zones: {
        [ZONE]: `${DEVICE}\nnas MX 10 Mail.example.net.\na.nas TXT "needle; here"\naway NS ns.invalid.\nchild NS ns.invalid.`,
        [`child.${ZONE}`]: 'www A 192.0.2.3',
        [REVERSE]: '99 PTR other.invalid.',
        [REVERSE6]: '',
      },
    }),
  );

  test('add, set and delete print what they change', async () => {
    const { add, set, remove } = commands(dns);
    expect(await add('mail', 'a', ['192.0.2.1', '192.0.2.2'], { ttl: '5m' })).toEqual({
      code: 0,
      stderr: '',
      stdout: `+ mail.${ZONE}.    300  A      192.0.2.1\n+ mail.${ZONE}.    300  A      192.0.2.2\n${ZONE}: 1 RRset added.\n`,
    });
    await add('@', 'MX', ['10 mail', '20 mx.example.net']);
    expect(await dns.values(ZONE, 'MX')).toEqual([`10 mail.${ZONE}.`, '20 mx.example.net.']);
    expect((await remove('@', 'MX', '10 mail', { dryRun: true })).stdout).toMatch(
      /^- .*10 mail.*\n.*1 RRset would be changed/,
    );
    expect(
      JSON.parse((await set('mail', 'A', '192.0.2.2', { json: true })).stdout).zones[0].changes,
    ).toEqual([
      {
        ...{ name: `mail.${ZONE}`, type: 'A' },
        before: { ttl: 300, values: expect.arrayContaining(['192.0.2.1', '192.0.2.2']) },
        after: { ttl: 300, values: ['192.0.2.2'] },
      },
    ]);
    expect(await dns.values(ZONE, 'MX')).toHaveLength(2);
    expect(await remove('nothing')).toEqual({
      code: 0,
      stdout: `${ZONE}: nothing to change.\n`,
      stderr: expect.stringContaining('There is no such record'),
    });
  });

  test('a DS, a delegation and its glue go to the parent zone', async () => {
    const { add, set } = commands(dns);
    await add('child', 'DS', `1 13 1 ${'AB'.repeat(20)}`);
    await set('child', 'NS', 'new.invalid', { zone: ZONE });
    await add('away', 'NS', `ns.away.${ZONE}`);
    await add(`ns.away.${ZONE}`, 'A', '192.0.2.53');
    expect(await storedLines(dns, ZONE)).toEqual(
      expect.arrayContaining([
        `child 3600 DS 1 13 1 ${'AB'.repeat(20)}`,
        'child 3600 NS new.invalid.',
        'ns.away 3600 A 192.0.2.53',
      ]),
    );
  });

  test.each([
    [['www', 'A', '192.0.2.256'], 2, /"192.0.2.256"/],
    [['www', 'MX', ['10', 'mail']], 2, /put quotes around one with spaces: "10 mail"/],
    [['www', 'ALIAS', 'x'], 2, /"ALIAS" is not a record type/],
    [['a..b', 'A', '192.0.2.1'], 2, /a\.\.b/],
    [['www', 'A', '192.0.2.1', { ttl: 'soon' }], 2, /"soon" is not a TTL/],
    [['www.elsewhere.invalid', 'A', '192.0.2.1'], 1, /no such zone/],
    [['_sip._tcp', 'SRV', '1 1 5060 www'], 1, /Did you mean _sip._tcp.example.test\?/],
    [['nas', 'A', '192.0.2.1'], 1, /dyndns host remove nas.example.test\nNothing was changed/],
    [['www', 'A', '198.51.100.1', { ptr: true }], 1, /no reverse zone for 198.51.100.1/],
    [['www', 'A', '192.0.2.99', { ptr: true }], 1, /names another host, other.invalid/],
    [['www', 'TXT', 'x', { ptr: true }], 1, /Only the A and AAAA/],
  ])('add %j is refused', async (args, code, says) => {
    const serial = await dns.serial(ZONE);
    expect(await commands(dns).add(...args)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringMatching(says),
    });
    expect(await dns.serial(ZONE)).toBe(serial);
  });

  test('--ptr keeps the reverse records in step', async () => {
    const { add, set, remove } = commands(dns);
    const pointers = async (...addresses) =>
      (await dns.dig('+short', ...addresses.flatMap((each) => ['-x', each]))).trim();
    await add('host', 'A', '192.0.2.10', { ptr: true });
    await add('host', 'AAAA', '2001:db8::10', { ptr: true });
    expect(await pointers('192.0.2.10', '2001:db8::10')).toBe(`host.${ZONE}.\nhost.${ZONE}.`);
    await add('host', 'A', '192.0.2.99');
    expect((await set('host', 'A', '192.0.2.11', { ptr: true })).stderr).toMatch(
      /192.0.2.99 is left as it is/,
    );
    expect(await pointers('192.0.2.10', '192.0.2.11', '192.0.2.99')).toBe(
      `host.${ZONE}.\nother.invalid.`,
    );
    await remove('host', undefined, [], { ptr: true });
    expect(await pointers('192.0.2.11', '2001:db8::10')).toBe('');
  });

  test('--ptr says which zone was changed if the second fails', async () => {
    const link = await forTest(startFaultyLink(dns));
    link.script({
      async onRequest(message, { forward, reset }) {
        const isDone =
          isUpdate(message) &&
          message.includes('in-addr') &&
          (await dns.values(`half.${ZONE}`, 'A')).length > 0;
        return isDone ? reset() : forward(message);
      },
    });
    const { code, stderr } = await commands(link).add('half', 'A', '192.0.2.20', { ptr: true });
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`made in ${ZONE}, but failed in ${REVERSE}`),
    ]);
  });

  test('list aligns its columns, marks devices, and filters', async () => {
    const { list } = commands(dns, { zones: `child.${ZONE}` });
    expect((await list('nas')).stdout.split('\n')).toEqual([
      'NAME                 TTL   TYPE  SET BY  DATA',
      'nas.example.test.    3600  A     device  192.0.2.9',
      'nas.example.test.    3600  MX            10 mail.example.net.',
      `nas.example.test.    3600  TXT   device  ${OLD_STAMP}`,
      'a.nas.example.test.  3600  TXT           "needle; here"',
      '',
    ]);
    const found = async (options) =>
      JSON.parse((await list(undefined, { ...options, json: true })).stdout).records.map(
        ({ name, type }) => `${name} ${type}`,
      );
    expect(await found({ search: 'NEEDLE;' })).toEqual([`a.nas.${ZONE} TXT`]);
    expect(await found({ search: 'nas*', type: 'txt' })).toEqual([`nas.${ZONE} TXT`]);
    expect(await found({ search: '*.0.2.3' })).toEqual([`www.child.${ZONE} A`]);
  });
});

describe('dyndns zone apply', () => {
  const start = (records = '') =>
    forTest(startNamed({ zones: { [ZONE]: `${DEVICE}\n${records}` } }));

  test('shows the difference, makes it, and then finds none', async () => {
    const dns = await start(
      'old A 192.0.2.1\nwww A 192.0.2.1\nwww A 192.0.2.2\nx.lab A 192.0.2.5\nwww TXT "kept"',
    );
    const { apply } = commands(dns);
    const wanted = '$TTL 1h\nwww A 192.0.2.2\n A 192.0.2.3\nnew TXT v=spf1 -all';
    const ignore = ['*.lab', `www.${ZONE}.:TXT`];
    const diff = [
      '- old.example.test.   3600  A      192.0.2.1',
      '- www.example.test.   3600  A      192.0.2.1',
      '+ www.example.test.   3600  A      192.0.2.3',
      '+ new.example.test.   3600  TXT    "v=spf1" "-all"',
    ];
    const drift = await apply(wanted, { ignore, dryRun: true, exitCode: true });
    expect(drift).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/^Warning: .*wanted.zone:4: /),
    });
    const real = await apply(wanted, { ignore });
    expect(real.stdout.trim().split('\n').sort()).toEqual(
      [...diff, `${ZONE}: 1 RRset added, 1 changed, 1 deleted.`].sort(),
    );
    expect(await dns.values(`www.${ZONE}`, 'A')).toEqual(['192.0.2.2', '192.0.2.3']);
    expect(await apply(wanted, { ignore, dryRun: true, exitCode: true })).toMatchObject({
      code: 0,
      stdout: `${ZONE}: nothing to change.\n`,
    });
  });

  test('lists all errors with file and line, also those of an included file', async () => {
    const dns = await start();
    const { apply, path, write } = commands(dns);
    mkdirSync(path('parts'));
    write('parts/mail', '\nmx MX ten mail');
    const { code, stderr } = await apply(
      'fine A 192.0.2.1\nbad A 1.2.3\n$INCLUDE parts/mail\n$INCLUDE missing',
    );
    expect(code).toBe(2);
    expect(stderr).toMatch(
      /wanted.zone:2: .*\n.*parts\/mail:2: .*\n.*wanted.zone:4: .*does not exist.*\nNothing was changed/,
    );
    expect(await dns.values(`fine.${ZONE}`, 'A')).toEqual([]);
  });

  test('each change leaves one line of bounded size, in a file or else on standard error', async () => {
    const dns = await start();
    const { apply, add, read } = commands(dns);
    const many = Array.from(
      { length: 3000 },
      (_, index) => `h${index} TXT "${'x'.repeat(250)}" "\\010${'y'.repeat(250)}"`,
    );
    await apply(many.join('\n'), { dryRun: true });
    await apply(many.join('\n'));
    await add('www', 'A', '192.0.2.1');
    const lines = read('changes.log').trim().split('\n');
    expect(lines[0].length).toBeLessThan(10_000);
    const who = {
      account: userInfo().username,
      client: 'command line',
      zone: ZONE,
      msg: 'records changed',
    };
    const after = { ttl: 3600, values: ['192.0.2.1'] };
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { ...who, changed: 3000 },
      { ...who, changed: 1, rrsets: [{ name: `www.${ZONE}`, type: 'A', before: null, after }] },
    ]);
    const { stderr } = await commands(dns, { data_dir: 'none' }).remove('www');
    expect(JSON.parse(stderr)).toMatchObject({ ...who, rrsets: [{ before: after, after: null }] });
    expect(
      await commands(dns, { change_log: 'no/folder' }).add('www', 'A', '192.0.2.1'),
    ).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^Cannot log the change in .*\n.*records changed/),
    });
  });

  test('a safety limit shows the plan and names --force', async () => {
    const dns = await start('www A 192.0.2.1');
    const { apply } = commands(dns);
    expect(await apply('')).toEqual({
      code: 1,
      stdout: expect.stringMatching(/^- www[^\n]*\n$/),
      stderr: 'The source has no records.\nNothing was changed. If you want this, add --force.\n',
    });
    expect((await apply('', { force: true })).code).toBe(0);
    expect(await dns.values(`www.${ZONE}`, 'A')).toEqual([]);
  });

  test('the export of a signed zone loads in BIND, has no DNSSEC records, and restores the zone', async () => {
    const records = `${DEVICE}\n@ MX 10 nas\n\\$odd\\;name TXT "a\\"b\\\\c\\255" ""\n*.x HTTPS 1 . alpn=h2\nraw TYPE65280 \\# 1 00`;
    const dns = await forTest(startSignedInPlace({ zones: { [ZONE]: records } }));
    const { exported, apply, list, write } = commands(dns);
    const { stdout: text } = await exported(ZONE);
    expect(text).not.toMatch(/RRSIG|NSEC|DNSKEY|TYPE65534/);
    await runOk('named-compilezone', [
      '-i',
      'local',
      '-k',
      'ignore',
      '-o',
      '-',
      ZONE,
      write('export', text),
    ]);
    expect((await apply(text)).stdout).toBe(`${ZONE}: nothing to change.\n`);
    expect((await list(ZONE)).stderr).toMatch(/DNSSEC records are not shown/);
    expect((await list('nas', { type: 'RRSIG' })).stdout).toMatch(/RRSIG +A 13 3 3600 \d{14} /);

    const fresh = await forTest(startNamed());
    expect((await commands(fresh).apply(text, { devices: true })).code).toBe(0);
    expect(await storedLines(fresh, ZONE)).toEqual(await storedLines(dns, ZONE));
  });

  test('the program reads standard input, and colours the diff only on a terminal', async () => {
    const { config, write } = commands(await start());
    const args = ['-c', config, 'zone', 'apply', ZONE];
    expect(await dyndns([...args, '-'], { input: 'www 60 A 192.0.2.1\r\n' })).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^\+ www/),
    });
    const command = [process.execPath, PROGRAM, ...args, write('next', 'www 60 A 192.0.2.2')].join(
      ' ',
    );
    const env = { TERM: 'xterm', NO_COLOR: undefined, FORCE_COLOR: undefined, CI: undefined };
    const { stdout } = await run('script', ['-qec', command, '/dev/null'], { env });
    expect(stdout).toContain('\x1b[31m- www');
    expect(stdout).toContain('\x1b[32m+ www');
  });
});
