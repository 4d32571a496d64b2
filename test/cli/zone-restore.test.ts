import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { serialAfter } from '../../src/backends/bind/zone-file.js';
import { fieldIn, signInByHttp } from '../support/console.js';
import { validate, validated } from '../support/delv.js';
import { GATEWAY_KEY } from '../support/dns-tools.js';
import { killAfterEachStep } from '../support/interrupt.js';
import { runOk } from '../support/processes.js';
import { failure } from '../support/zone-commands.js';
import { builtinSite, CATALOG, rndcSite } from '../support/zone-sites.js';

const RELEASED = new URL('../releases/1.1.0/stored/data/removed', import.meta.url);
const OLD_STAMP = '"Last DynDNS update on 2020-01-01T00:00:00Z"';

const restore = (site, ...words) => site.run(['zone', 'restore', ...words]);
const about = async (site, holder, zone) =>
  (await site.stored(holder)).filter((line) => line.includes(zone));
const isAhead = (serial, of) => serial !== of && (serial - of) >>> 0 < 2 ** 31;

/** Kills a restore just after the first step that matches. */
async function interruptRestore(site, zone, step) {
  const interrupted = killAfterEachStep({
    ignore: new RegExp(`^(?!${step})`),
    run: (env) => site.run(['zone', 'restore', zone], { env }),
    afterKill: () => Promise.reject(new Error('killed')),
  });
  await expect(interrupted).rejects.toThrow('killed');
}

describe.each([
  ['the built-in BIND', builtinSite],
  ['your own BIND', rndcSite],
])('on %s', (_name, startSite) => {
  test('the newest records come back exactly, and only the devices get new stamps', async () => {
    const site = await startSite();
    const zone = `lab.${site.parent}`;
    const transfer = () => site.transfer(zone, site.ownKey);
    await site.zone('add', zone);
    await site.zone('remove', zone);
    await site.zone('add', zone, '--name-server', `ns.${zone}=203.0.113.53`);
    const lines = [
      `@ 900 SOA ns.${zone}. me.example.net. ${(await site.serial(zone)) + 10 ** 8} 1 2 3 4`,
      'nas 60 A 203.0.113.7',
      `nas 60 TXT ${OLD_STAMP}`,
      'nas 60 TXT "a \\"note\\"; \\255"',
      'gone 60 TXT "DynDNS cleared on 2020-01-01T00:00:00Z"',
      '_acme-challenge.nas 30 TXT "token"',
      '* 604800 MX 10 mail.example.net.',
      'odd\\.name 1 TYPE65280 \\# 2 abcd',
      'sub 300 NS ns.example.net.',
      'hidden.sub 300 A 203.0.113.9',
    ];
    const full = lines.map((line) => `add ${line.replace(' ', `.${zone}. `).replace('@.', '')}`);
    await nsupdate(site, zone, full);
    const [before, serial, delegation] = [
      await transfer(),
      await site.serial(zone),
      await about(site, site.parent, zone),
    ];
    const { saved_in } = await site.zone('remove', zone, '--force');
    // Both sort after the zone's own files.
    for (const other of [`${zone}.zz`, `${zone}z`])
      cpSync(saved_in, saved_in.replace(zone, other).replace(/\d{4}(?=\d{4}T)/, '2999'));

    const counts = { records: before.length, devices: 1 };
    expect(await site.zone('restore', zone, '--dry-run')).toMatchObject({
      saved_in,
      counts,
      signed: false,
      dry_run: true,
    });
    expect(await about(site, site.parent, zone)).toEqual([]);
    const startedAt = Date.now() - 1000;
    expect(await site.zone('restore', zone)).toMatchObject({
      saved_in,
      counts,
      parent: site.parent,
      warnings: [],
      dry_run: false,
    });

    const [stamp] = (await site.values(`nas.${zone}`, 'TXT')).filter((text) => /Last/.test(text));
    expect(Date.parse(/on (.*)"/.exec(stamp)[1])).toBeGreaterThanOrEqual(startedAt);
    const newSerial = await site.serial(zone);
    expect(isAhead(newSerial, serial)).toBe(true);
    const asText = (records) => records.map((record) => Object.values(record).join(' ')).sort();
    expect(asText(await transfer())).toEqual(
      asText(before).map((line) => line.replace(OLD_STAMP, stamp).replace(serial, newSerial)),
    );
    expect(await about(site, site.parent, zone)).toEqual(delegation);
    expect(await about(site, CATALOG, zone)).toHaveLength(1);
    expect(readFileSync(join(site.folder, 'changes.log'), 'utf8')).toContain('"zone restored"');
    expect(await restore(site, zone)).toEqual(failure(/exists already/));
  });
});

function nsupdate({ port, ownKey = GATEWAY_KEY }, zone, lines) {
  const { algorithm, name, secret } = ownKey;
  const script = [`server 127.0.0.1 ${port}`, `key ${algorithm}:${name} ${secret}`, `zone ${zone}`];
  return runOk('nsupdate', ['-v'], { input: [...script, ...lines, 'send', ''].join('\n') });
}

test('a signed zone validates with the DS that it had, also after a restart', async () => {
  const site = await builtinSite({ isServing: false });
  let gateway = await site.serve();
  const { ds } = await site.zone('add', 'shop.test', '--dnssec');
  await site.update(gateway, 'till.shop.test', '203.0.113.7');
  const { stdout } = await site.run(['zone', 'remove', 'shop.test', '--force']);
  expect(stdout).toContain('run: dyndns zone restore shop.test\n');
  const [, keyFolder] = /key stays in (\S+)/.exec(stdout);
  const modes = ['', ...readdirSync(keyFolder)].map(
    (file) => statSync(join(keyFolder, file)).mode & 0o777,
  );
  expect([modes, site.filesOf('dnssec/shop.test')]).toEqual([[0o700, 0o600, 0o600, 0o600], []]);

  expect(await site.zone('restore', 'shop.test')).toMatchObject({ signed: true, ds, warnings: [] });
  expect(await validate(site, ds, 'till.shop.test', 'shop.test')).toMatch(validated('203.0.113.7'));
  await gateway.stop();
  gateway = await site.serve();
  await site.update(gateway, 'till.shop.test', '203.0.113.8');
  expect(await validate(site, ds, 'till.shop.test', 'shop.test')).toMatch(validated('203.0.113.8'));
  expect(await site.zone('status', 'shop.test')).toMatchObject({ ds });
});

test('zones within each other come back in any order, with their chain of trust', async () => {
  const site = await builtinSite();
  const { ds } = await site.zone('sign', 'dyn.test');
  const [middle, lower] = ['a.dyn.test', 'b.a.dyn.test'];
  const addLower = () =>
    site.zone('add', lower, '--dnssec', '--name-server', `ns.${lower}=203.0.113.53`);
  await site.zone('add', middle, '--dnssec');
  await addLower();
  const expectChain = async () => {
    expect(await validate(site, ds, `ns.${lower}`)).toMatch(validated('203.0.113.53'));
    expect(await about(site, 'dyn.test', lower)).toEqual([]);
  };

  // The lower zone gets a new key, while the saved file has the DS of the old one.
  await site.zone('remove', middle, '--force');
  await site.zone('remove', lower);
  await addLower();
  await site.zone('restore', middle);
  await expectChain();

  for (const zone of [middle, lower]) await site.zone('remove', zone, '--force');
  for (const zone of [middle, lower]) await site.zone('restore', zone);
  await expectChain();
});

test('a file that version 1.1.0 saved comes back unsigned, with a warning', async () => {
  const site = await builtinSite({ isServing: false });
  cpSync(RELEASED, join(site.folder, 'removed'), { recursive: true });
  expect((await restore(site, 'old.example.net')).stdout).toMatch(
    /^Restored .* on 2026-12-24T18:51:02Z.*\nIt has 5 records and 1 device, and is not signed.[^]*Warning: .*DS record .* resolvers will reject/,
  );
  await site.serve();
  expect(await site.values('box.old.example.net', 'A')).toEqual(['192.0.2.2']);
});

test('a refusal names its cause, and changes nothing', async () => {
  const site = await builtinSite();
  const zone = 'lab.dyn.test';
  expect(await restore(site, zone)).toEqual(failure(/has no saved copy of lab.dyn.test/));
  await site.zone('add', zone, '--dnssec');
  const { saved_in, key_saved_in } = await site.zone('remove', zone);
  const files = site.filesOf(zone);
  const key = join(site.folder, site.filesOf('.private')[0]);
  const text = readFileSync(saved_in, 'utf8');
  for (const [path, damage, pattern] of [
    [saved_in, `${text}www 60 A 1.2.3\n`, /\.zone is damaged.\nLine 4: /],
    [saved_in, `${text}www 60 A 192.0.2.1\nwww 60 CNAME a.test.\n`, /Line 5: .* has a CNAME/],
    [saved_in, '', /needs one SOA record/],
    [key, 'cut short', `key in ${key_saved_in} is damaged`],
  ]) {
    const whole = readFileSync(path);
    writeFileSync(path, damage);
    expect(await restore(site, zone)).toEqual(failure(pattern));
    writeFileSync(path, whole);
  }
  await site.run(['record', 'add', `www.${zone}`, 'A', '203.0.113.1']);
  for (const flags of [[], ['--dry-run']])
    expect(await restore(site, zone, ...flags)).toEqual(failure(/would hide, at www.lab.dyn.test/));
  expect([site.filesOf(zone), await site.values(zone, 'SOA')]).toEqual([files, []]);
});

test('a restore that fails is undone, and can be tried again', async () => {
  const site = await rndcSite();
  const zone = 'lab.example.test';
  await site.zone('add', zone);
  const { saved_in } = await site.zone('remove', zone);
  await site.rndc('freeze', 'example.test');
  expect(await restore(site, zone)).toEqual(failure(/Cannot change the delegation/));
  const left = readdirSync(site.folder).filter((file) => file.includes(zone));
  expect(left.map((file) => join(site.folder, file))).toEqual([saved_in]);
  await site.rndc('thaw', 'example.test');
  expect(await site.zone('restore', zone)).toMatchObject({ parent: 'example.test' });
});

test('a partly restored zone is not added or signed, and keeps its key when it is removed', async () => {
  const site = await builtinSite();
  const { ds } = await site.zone('add', 'shop.test', '--dnssec');
  const first = await site.zone('remove', 'shop.test');
  await interruptRestore(site, 'shop.test', 'rename to .*/dnssec/');
  for (const command of ['add', 'sign'])
    expect(await site.run(['zone', command, 'shop.test'])).toEqual(
      failure(/partly restored.*dyndns zone restore shop.test/),
    );
  await site.zone('remove', 'shop.test');
  for (const path of [first.saved_in, first.key_saved_in]) rmSync(path, { recursive: true });
  expect(await site.zone('restore', 'shop.test')).toMatchObject({ ds });
});

test('the console restores no other copy than the one that it has shown', async () => {
  const site = await builtinSite({ isServing: false });
  const { name, password } = site.printed.admin;
  const { get, post } = await signInByHttp(await site.serve(), name, password);
  const page = 'restore-zone?zone=shop.test';
  expect([(await get(page)).status, (await get('restore-zone?zone=../x')).status]).toEqual([
    404, 400,
  ]);
  const addAndRemove = () =>
    site.zone('add', 'shop.test').then(() => site.zone('remove', 'shop.test'));
  await addAndRemove();
  const saved = fieldIn((await get(page)).text, 'saved');
  await addAndRemove();
  const refused = await post(page, { saved });
  expect([refused.status, await site.values('shop.test', 'SOA')]).toEqual([409, []]);
  await post(page, { saved: fieldIn(refused.text, 'saved') });
  expect(await site.values('shop.test', 'SOA')).toHaveLength(1);
});

test('the new serial is ahead of any saved one', () => {
  const now = Math.floor(Date.now() / 1000);
  for (const saved of [
    0,
    1,
    now,
    now + 1,
    2_026_122_401,
    (now + 2 ** 31) >>> 0,
    2 ** 32 - 10_000,
    2 ** 32 - 1,
  ])
    expect(isAhead(serialAfter(saved), saved), String(saved)).toBe(true);
});
