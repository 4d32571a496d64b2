import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stampLine } from '../../http/pages/sample-zone.js';
import { keyStatement, makeKey } from '../../support/dns-tools.js';
import { accountsText, settingsText, startGateway } from '../../support/gateway.js';
import { folderForTest, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { PROJECT, runOk } from '../../support/processes.js';
import { ADMIN, openRecords } from '../../support/records.js';

const ZONE = 'example.test';
const PASSWORD = 'p'.repeat(28);
const AS_ADMIN = { principal: ADMIN };
const EDITOR = { name: 'ed', client: '127.0.0.1', role: 'editor', patterns: [`*.lan.${ZONE}`] };
const device = (label, hoursAgo) => `${label} A 192.0.2.1\n${stampLine(label, hoursAgo)}`;
const RECORDS = `
  ${device('fresh', 1)}
  ${device('quiet', 30 * 24)}
  ${device('tv.lan', 40 * 24)}
  ${device('keyed', 5)}
  gone TXT "DynDNS cleared on 2020-01-01T00:00:00Z"
  www A 192.0.2.2
  alias CNAME www
  spf TXT "v=spf1 -all"
  child NS ns.invalid.
  *.wild A 192.0.2.3`;

async function setUp(settings = {}) {
  const key = makeKey(`keyed.${ZONE}`);
  const dns = await forTest(
    startNamed({ keys: [key], zones: { [ZONE]: RECORDS, 'unlisted.test': '' } }),
  );
  const folder = join(folderForTest(), 'accounts');
  mkdirSync(folder);
  const [usersFile, keysFile] = [join(folder, 'users'), join(dns.folder, 'devices.keys')];
  writeFileSync(keysFile, keyStatement(key));
  writeFileSync(
    usersFile,
    await accountsText({
      both: [PASSWORD, `tv.lan.${ZONE}`, `fresh.${ZONE}`],
      idle: [PASSWORD, `new.lan.${ZONE}`, `idle.${ZONE}`],
      other: [PASSWORD, `other.${ZONE}`],
      [`boss.${ZONE}`]: [PASSWORD, 'role=admin'],
    }),
  );
  const all = {
    default_zone: ZONE,
    dns_domain: 'soa',
    expire_after: '35d',
    users_file: usersFile,
    keys_file: keysFile,
    ...settings,
  };
  const { gateway, events } = await forTest(openRecords(dns, all));
  const http = await forTest(startGateway(dns, all));
  const checkIn = async ({ account, password, hosts }, ip) =>
    (await http.call(`/update/${hosts[0]}`, { user: account, secret: password, ip })).status;
  return {
    dns,
    devices: gateway.devices,
    events,
    checkIn,
    folder,
    settings: settingsText(dns, all),
    users: () => readFileSync(usersFile, 'utf8'),
  };
}
const labels = ({ items }) => items.map(({ name }) => name.replace(`.${ZONE}`, ''));

test('a device is added, checks in, gets a new password and is removed', async () => {
  const { dns, devices, events, checkIn, users } = await setUp();
  const [host, before] = [`nas.${ZONE}`, users()];
  const page = () => devices.page(ZONE, { rights: ADMIN, search: 'nas' });
  const added = await devices.add(host, AS_ADMIN);
  expect(users()).not.toContain(added.password);
  expect(await page()).toMatchObject({ hosts: { total: 0 }, unused: { items: [{ name: host }] } });

  expect(await checkIn({ ...added, hosts: [`fresh.${ZONE}`] }, '192.0.2.7')).toBe(403);
  expect(await checkIn(added, '192.0.2.7')).toBe(200);
  expect(await page()).toMatchObject({
    hosts: {
      items: [{ name: host, kind: 'active', ipv4: ['192.0.2.7'], logins: [{ name: host }] }],
    },
    unused: { total: 0 },
  });

  const renewed = await devices.renewPassword(added.account, AS_ADMIN);
  expect([await checkIn(added, '192.0.2.8'), await checkIn(renewed, '192.0.2.9')]).toEqual([
    401, 200,
  ]);
  expect(await dns.values(host, 'A')).toEqual(['192.0.2.9']);

  const removal = await devices.planRemoval(host, AS_ADMIN);
  expect(removal).toMatchObject({ accounts: [host], records: { length: 2 } });
  await devices.remove(removal, AS_ADMIN);
  expect(await checkIn(renewed, '192.0.2.9')).toBe(401);
  expect([await dns.host(host), users()]).toEqual([{ A: [], AAAA: [], TXT: [] }, before]);
  expect(events.map(({ kind, action }) => `${kind} ${action}`)).toEqual([
    ...['account added', 'device added'],
    ...['account password changed', 'device password renewed'],
    ...['account password changed', 'records changed', 'account removed', 'device removed'],
  ]);
});

test('silent devices come first, and an editor sees only its own names', async () => {
  const { devices } = await setUp();
  const all = await devices.page(ZONE, { rights: ADMIN });
  expect(labels(all.hosts)).toEqual(['tv.lan', 'quiet', 'gone', 'keyed', 'fresh']);
  expect(labels(all.unused)).toEqual(['idle', 'other']);

  const own = await devices.page(ZONE, { rights: EDITOR });
  expect([labels(own.hosts), labels(own.unused)]).toEqual([['tv.lan'], ['idle']]);
  expect(own.hosts.counts).toMatchObject({ overdue: 1, active: 0, static: 0 });
  expect(JSON.stringify(own)).not.toMatch(/fresh|idle\./);
  expect((await devices.page(ZONE, { rights: EDITOR, search: `idle.${ZONE}` })).unused.total).toBe(
    0,
  );
  expect(await devices.find(ZONE, `fresh.${ZONE}`, { rights: EDITOR })).toMatchObject({
    host: undefined,
    logins: [],
  });
  expect(await devices.find(ZONE, `new.lan.${ZONE}`, { rights: EDITOR })).toMatchObject({
    host: undefined,
    logins: [{ name: 'idle' }],
  });
});

test('a host that cannot be a new device is refused with the cause', async () => {
  const { dns, devices, users } = await setUp();
  const before = users();
  const refusals = [
    ['nas.nowhere.test', 'invalid', "none of this gateway's zones"],
    [`nas.child.${ZONE}`, 'invalid', "none of this gateway's zones"],
    ['nas.unlisted.test', 'invalid', 'setting zones'],
    [`*.${ZONE}`, 'invalid', 'one host'],
    [`a b.${ZONE}`, 'invalid', 'one host'],
    [`_acme-challenge.www.${ZONE}`, 'invalid', 'one host'],
    [`www.${ZONE}`, 'invalid', 'static addresses, which a device would overwrite: A 192.0.2.2'],
    [`spf.${ZONE}`, 'invalid', 'TXT records, which a device would remove'],
    [`alias.${ZONE}`, 'invalid', `alias (CNAME) of www.${ZONE}`],
    [`quiet.${ZONE}`, 'taken', 'a device updates it'],
    [`keyed.${ZONE}`, 'taken', 'the key'],
    [`other.${ZONE}`, 'taken', 'the account other'],
    [`boss.${ZONE}`, 'taken', 'an account has this name'],
  ];
  for (const [host, code, cause] of refusals) {
    await expect(devices.add(host, AS_ADMIN), host).rejects.toMatchObject({
      code,
      message: expect.stringContaining(cause),
    });
  }
  await dns.rndc('freeze', ZONE);
  await expect(devices.add(`nas.${ZONE}`, AS_ADMIN)).rejects.toThrow('frozen');
  expect(users()).toBe(before);
});

test('a cleared host and a name under a wildcard are free, for one of two who ask at once', async () => {
  const { devices, checkIn } = await setUp();
  for (const host of [`gone.${ZONE}`, `nas.wild.${ZONE}`]) {
    const results = await Promise.allSettled([1, 2].map(() => devices.add(host, AS_ADMIN)));
    expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['taken']);
    expect(await checkIn(results.find(({ value }) => value).value, '192.0.2.7')).toBe(200);
  }
});

test.each([
  [{ auth_mode: 'both', users_file: '' }, 'auth_mode = both'],
  [{ users_file: '' }, 'users_file is not set'],
])('with %j no account could log in', async (settings, cause) => {
  const { devices } = await setUp(settings);
  await expect(devices.add(`nas.${ZONE}`, AS_ADMIN)).rejects.toThrow(cause);
});

test('only an admin changes devices', async () => {
  const { devices, users } = await setUp();
  const [host, before] = [`tv.lan.${ZONE}`, users()];
  const removal = await devices.planRemoval(host, AS_ADMIN);
  for (const attempt of [
    () => devices.add(`nas.lan.${ZONE}`, { principal: EDITOR }),
    () => devices.renewPassword('both', { principal: EDITOR }),
    () => devices.planRemoval(host, { principal: EDITOR }),
    () => devices.remove(removal, { principal: EDITOR }),
  ])
    await expect(attempt()).rejects.toMatchObject({ code: 'forbidden' });
  expect(users()).toBe(before);
});

/** Makes the call in a process that must obey file modes, even if the tests run as root. */
function failureOf(call, text) {
  const script = `
    import { withGateway } from './dist/app/with-gateway.js';
    import { parseSettings } from './dist/config/settings.js';
    const admin = ${JSON.stringify(AS_ADMIN)};
    const settings = parseSettings({ file: { path: 'dyndns.cfg', text: ${JSON.stringify(text)} } });
    await withGateway(settings, async ({ devices }) => ${call})
      .catch(({ code, message }) => console.log(code, message));`;
  const limited = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
  const [program, ...args] = [...limited, process.execPath, '--input-type=module'];
  return runOk(program, args, { cwd: PROJECT, input: script });
}

test('a file that may not be written stops the change before it starts, and the error gives the command', async () => {
  const { dns, devices, folder, checkIn, settings } = await setUp();
  const added = await devices.add(`nas.${ZONE}`, AS_ADMIN);
  await checkIn(added, '192.0.2.7');
  for (const path of [folder, dns.folder]) {
    chmodSync(path, 0o555);
    onTestFinished(() => chmodSync(path, 0o755));
  }
  const remove = (host) => `devices.remove(await devices.planRemoval('${host}', admin), admin)`;
  for (const [call, command] of [
    [`devices.add('pc.${ZONE}', admin)`, `user add pc.${ZONE} pc.${ZONE}`],
    [`devices.renewPassword('other', admin)`, 'user passwd other'],
    [remove(`nas.${ZONE}`), `host remove nas.${ZONE}`],
    [remove(`keyed.${ZONE}`), `host remove keyed.${ZONE}`],
  ])
    expect(await failureOf(call, settings)).toMatch(
      new RegExp(`^read-only [^]*dyndns ${command}$`, 'm'),
    );
  expect([await dns.values(`nas.${ZONE}`, 'A'), await dns.values(`keyed.${ZONE}`, 'A')]).toEqual([
    ['192.0.2.7'],
    ['192.0.2.1'],
  ]);
});
