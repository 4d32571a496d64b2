// Runs the commands of the manual as they stand, on machines of the test's own.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { fieldIn } from '../support/console.js';
import { keyStatement, makeKey, zoneFile } from '../support/dns-tools.js';
import { forTest } from '../support/lifecycle.js';
import { temporaryFolder } from '../support/processes.js';
import { commandsOf, startMachine } from './support/machine.js';
import { copySource } from './support/shipped.js';

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const HOST = 'nas.dyn.example.org';
const OTHER_ZONE = 'other.example.org';
const folder = temporaryFolder();
const checkout = join(folder.path, 'checkout');
const installed = join(folder.path, 'installed.tar');
const adminPassword = (printed) => /^ {2}password +(\S+)/m.exec(printed)[1];
const install = (heading) => commandsOf('install.md', heading);

// Installing is slow, so it is done once, and each machine gets what it made.
beforeAll(async () => {
  await copySource(checkout);
  const machine = await startMachine();
  try {
    await machine.ok(install('1.'), { cwd: checkout, online: true });
    await machine.ok(
      `tar -C /usr/local -cf ${installed} bin/dyndns lib/node_modules/dyndns-gateway`,
    );
  } finally {
    await machine.run(`chown -R ${process.getuid()} ${folder.path}`);
    await machine.stop();
  }
});
afterAll(folder.remove);

/** A machine with the program, on which the distribution's BIND runs, as it does once installed. */
async function newMachine() {
  const machine = await forTest(startMachine());
  await machine.ok(`tar -C /usr/local -xf ${installed} && systemctl start named`);
  return machine;
}

/** Opens a printed URL on loopback, and expects the address in the DNS and an unprivileged gateway. */
async function expectUpdate(machine, printed, address, host = HOST) {
  const url = /https?:\S+update\S+/
    .exec(printed)[0]
    .replace('https://dyndns.example.org', 'http://127.0.0.1:8245')
    .replace('auto', address);
  expect(await machine.ok('curl -sS -K -', { input: `url = "${url}"` })).toBe(`good ${address}\n`);
  expect(await machine.ok(`dig @127.0.0.1 +short ${host}`)).toBe(`${address}\n`);
  const status = await machine.ok('cat /proc/$(cat /run/dyndns.pid)/status; id -u dyndns');
  expect(status).toMatch(/^Uid:\t([1-9]\d*)\t\1\t[^]*^\1$/m);
}

/** Runs a command with the user and the view of the files that the running service has. */
const asService = (command) =>
  `nsenter --target $(cat /run/dyndns.pid) --mount setpriv --reuid dyndns --regid dyndns --init-groups ${command}`;

async function installWith(heading) {
  const machine = await newMachine();
  const setUp = await machine.ok(install(heading));
  const printed = await machine.ok(install('3.') + install('4.'));
  await expectUpdate(machine, printed, '192.0.2.1');
  return { machine, setUp, printed };
}

test.each(['With the built-in BIND', 'With your own BIND'])('installing: %s', async (heading) => {
  const { machine, setUp, printed } = await installWith(heading);
  expect(printed).toMatch(/^ok +files .*dyndns/m);
  expect(printed).not.toMatch(/^(WARN|FAIL)/m);
  // What init leaves to do is what the manual goes on with.
  for (const command of setUp
    .match(/(?<=^ {5})\S.*/gm)
    .filter((line) => !line.includes('apparmor')))
    expect(install(heading) + install('3.')).toContain(`${command}\n`);

  const password = adminPassword(setUp);
  const asAdmin = `http://127.0.0.1:8245/update?host=${HOST}&myip=auto&user=admin&secret=${password}`;
  await expectUpdate(machine, asAdmin, '192.0.2.3');
  await expectUpdate(
    machine,
    await machine.ok(asService('dyndns user add attic nas')),
    '192.0.2.2',
  );
  for (const path of ['/etc/dyndns/dyndns.cfg', '/etc/dyndns/new'])
    expect((await machine.run(asService(`touch ${path}`))).stderr).toMatch(/denied|Read-only/);
  expect(await machine.ok('grep " /etc " /proc/$(cat /run/dyndns.pid)/mounts')).toContain(' ro,');
  expect(await machine.ok(`${install(heading).match(/dyndns init.*\n.*/)[0]} --json`)).toContain(
    '"created": []',
  );
  expect(await machine.run('dyndns init --service --zone other.example.org')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('overwrites nothing'),
  });

  expect(await machine.ok('dyndns status')).toContain('No schedule or cron job runs expire');
  await machine.ok(
    'mkdir -p /etc/cron.d && cp "$(npm root -g)/dyndns-gateway/deploy/dyndns.cron" /etc/cron.d/dyndns',
  );
  expect(await machine.ok('dyndns status')).toContain('/etc/cron.d/dyndns runs expire');
});

/** Signs in to the running service as the admin that init printed. Returns a function that sends a form. */
async function signIn(machine, setUp) {
  const request = (page, fields = {}) => {
    const options = [
      `url = "http://127.0.0.1:8245/admin/${page}"`,
      ...Object.entries(fields).map(([name, value]) => `data-urlencode = "${name}=${value}"`),
    ];
    return machine.ok('curl -sSL -b /run/cookies -c /run/cookies -K -', {
      input: options.join('\n'),
    });
  };
  const first = await request('sign-in', { account: 'admin', password: adminPassword(setUp) });
  return (page, fields) => request(page, { token: fieldIn(first, 'token'), ...fields });
}

async function expectNewDevice(machine, send, zone) {
  const host = `tv.${zone}`;
  const page = await send(`add-device?zone=${zone}`, { host, kind: 'cisco' });
  expect(page).toContain(`Added ${host}`);
  const [, password] = /password=(\w{28})/.exec(page.replace(/<[^>]*>/g, ''));
  const url = `http://127.0.0.1:8245/update?host=${host}&myip=auto&user=${host}&secret=${password}`;
  await expectUpdate(machine, url, '192.0.2.4', host);
}

test('the running service adds a signed zone, a device and an editor, and keeps them', async () => {
  const { machine, setUp } = await installWith('With the built-in BIND');
  const send = await signIn(machine, setUp);
  expect(await send('add-zone', { zone: OTHER_ZONE, dnssec: 'on' })).toContain('Added the zone');
  await send('add-account', { name: 'web', role: 'editor', patterns: `*.${OTHER_ZONE}` });
  await machine.ok('systemctl restart dyndns && dyndns check');
  expect(await machine.ok(`dig @127.0.0.1 +short ${OTHER_ZONE} DNSKEY`)).toMatch(/^257 /);
  expect(await machine.ok('dyndns user list')).toMatch(/^web\s+role=editor/m);
  await expectNewDevice(machine, send, OTHER_ZONE);
});

test("on your own BIND, the running service adds a zone only after the manual's steps", async () => {
  const { machine, setUp } = await installWith('With your own BIND');
  const send = await signIn(machine, setUp);
  await expectNewDevice(machine, send, 'dyn.example.org');
  expect((await machine.run(asService('touch /etc/bind/dyndns/devices.keys'))).stderr).toContain(
    'Read-only',
  );

  await machine.ok(`sed -i 's/^options {/& allow-new-zones yes;/' /etc/bind/named.conf.options
    echo 'rndc_zone_dir = /var/lib/bind' >> /etc/dyndns/dyndns.cfg
    rndc reconfig && systemctl restart dyndns`);
  expect(await send('add-zone', { zone: OTHER_ZONE })).not.toContain('Added the zone');
  await machine.ok(commandsOf('zones.md', 'On your own BIND'));
  expect(await send('add-zone', { zone: OTHER_ZONE })).toContain('Added the zone');
  await expectNewDevice(machine, send, OTHER_ZONE);
});

test('accounts beside the settings keep working, and init says how the service can change them', async () => {
  const { machine } = await installWith('With the built-in BIND');
  await machine.ok(`mv /var/lib/dyndns/users /etc/dyndns/ && sed -i 's/^users_file.*/users_file = users/' /etc/dyndns/dyndns.cfg
    systemctl restart dyndns`);
  await expectUpdate(machine, await machine.ok('dyndns user add attic nas'), '192.0.2.2');
  expect((await machine.run(asService('dyndns user passwd attic'))).stderr).toContain(
    'Cannot lock',
  );

  const { left, admin } = JSON.parse(await machine.ok('dyndns init --service --json'));
  expect(admin).toBeUndefined();
  await machine.ok(left[0].commands.join('\n'));
  await expectUpdate(machine, await machine.ok(asService('dyndns user passwd attic')), '192.0.2.3');
});

test('a backup is restored on another machine, upgraded, and uninstalled', async () => {
  const { machine: old, printed } = await installWith('With the built-in BIND');
  const account = await old.ok('dyndns user add attic tv');
  await old.ok(commandsOf('maintenance.md', 'Backup'));
  const backup = await old.ok('base64 /var/backups/dyndns.tar.gz');

  const machine = await newMachine();
  // Another user has the number that dyndns had.
  await machine.ok('useradd --system other && systemctl disable --now named');
  await machine.ok('base64 -d >/var/backups/dyndns.tar.gz', { input: backup });
  await machine.ok(commandsOf('maintenance.md', 'Restore'));
  expect(await machine.ok(`dig @127.0.0.1 +short ${HOST}`)).toBe('192.0.2.1\n');
  await expectUpdate(machine, account, '192.0.2.2', 'tv.dyn.example.org');

  const upgrade = commandsOf('maintenance.md', 'Upgrade');
  expect(upgrade.startsWith(install('1.'))).toBe(true);
  await machine.ok(upgrade.slice(install('1.').length));
  await expectUpdate(machine, printed, '192.0.2.3');

  await machine.ok(commandsOf('maintenance.md', 'Uninstall'));
  expect(
    await machine.ok(
      'find /etc /var/lib /usr/local -name "*dyndns*"; grep -h ^dyndns /etc/passwd /etc/group || true',
    ),
  ).toBe('');
});

test('check as root fails on what the service cannot use, and each fix works', async () => {
  const { machine, printed } = await installWith('With the built-in BIND');
  await machine.ok('systemctl stop dyndns');
  for (const mistake of [
    'chown root: /etc/dyndns/dyndns.cfg',
    'chmod 700 /etc/dyndns',
    'chown root: /var/lib/dyndns/users',
    'chown root: /var/lib/dyndns/zones/*.jnl',
    'chown root: /var/lib/dyndns/run/lock',
    'chown root: /var/lib/dyndns',
  ]) {
    await machine.ok(mistake);
    const failures = async () =>
      JSON.parse((await machine.run('dyndns check --json')).stdout).steps.filter(
        ({ status }) => status === 'fail',
      );
    const [failure] = await failures();
    expect(failure, mistake).toMatchObject({
      step: 'files',
      cure: expect.stringMatching(/^ch(own|mod)/),
    });
    await machine.ok(failure.cure);
    expect(await failures(), mistake).toEqual([]);
  }
  await machine.ok(
    'chown -R root: /var/lib/dyndns /etc/dyndns && dyndns init --service && systemctl start dyndns',
  );
  await expectUpdate(machine, printed, '192.0.2.2');
});

test("a key file that BIND cannot read, or that is lost, is named before BIND's next start", async () => {
  const { machine } = await installWith('With your own BIND');
  await machine.ok('chown root:root /etc/bind/dyndns/*.key*');
  expect(
    (await machine.run('dyndns check')).stdout.match(/^FAIL +files +BIND's user/gm),
  ).toHaveLength(2);
  await machine.ok(
    'dyndns init --service && systemctl restart named && systemctl restart dyndns && dyndns check',
  );
  await machine.ok('rm /etc/bind/dyndns/devices.keys');
  expect(await machine.ok('dyndns check')).toMatch(
    /^WARN +settings .*devices.keys does not exist/m,
  );
  expect(await machine.ok('dyndns init --service')).toContain('devices.keys is missing');
});

test('files that were laid out for a BIND of your own, with no service in mind, become a service', async () => {
  const machine = await newMachine();
  const flags =
    '--zone dyn.example.org --dns-server 127.0.0.1 --name-server ns1.example.org --key-dir /etc/bind/dyndns';
  const steps = await machine.ok(`dyndns --config /etc/dyndns/dyndns.cfg init ${flags}`);
  await machine.write('/etc/bind/named.conf.local', /^include[^]*?^\};$/m.exec(steps)[0]);
  await machine.ok(steps.match(/^ {2}(cp|chgrp|chmod|rndc) .*/gm).join('\n'));
  await machine.ok(`dyndns init --service\n${install('3.')}`);
  await expectUpdate(machine, await machine.ok('dyndns user add attic nas'), '192.0.2.1');
  await expectUpdate(machine, await machine.ok('dyndns key add nas'), '192.0.2.2');
});

test('for a zone that BIND has already, init writes no second statement, also when it is run again', async () => {
  const machine = await newMachine();
  await machine.write('/var/lib/bind/own', zoneFile());
  const statement = (rights) =>
    `zone "dyn.example.org" { type primary; file "/var/lib/bind/own"; ${rights} };\n`;
  await machine.write('/etc/bind/named.conf.local', statement(''));
  const init = install('With your own BIND').match(/dyndns init.*\n.*/)[0];
  await machine.ok(init);
  // As if the first run had ended after it wrote the settings.
  await machine.ok('rm /etc/bind/dyndns/dyndns.conf && chmod 600 /etc/bind/dyndns/*');
  const { left } = JSON.parse(await machine.ok('dyndns init --service --json'));
  const [grants, ...rest] = left;
  await machine.write('/etc/bind/named.conf.local', statement(grants.commands.join(' ')));
  await machine.ok(rest.flatMap(({ commands }) => commands).join('\n'));
  await expectUpdate(machine, await machine.ok(install('4.')), '192.0.2.1');
});

test('a second installation is announced by init, and by each command that uses it', async () => {
  const { machine } = await installWith('With the built-in BIND');
  expect((await machine.run('dyndns init', { cwd: '/run' })).stderr).toContain(
    'second installation',
  );
  expect((await machine.run('dyndns key list', { cwd: '/run' })).stderr).toContain(
    'using /run/dyndns.cfg, not /etc/dyndns',
  );
  expect((await machine.run('dyndns key list')).stderr).toBe('');
});

test('moving from dyndns.pl', async () => {
  const machine = await newMachine();
  const key = makeKey('nas.example.org', 'hmac-md5', 64);
  await machine.write('/var/lib/bind/example.org', zoneFile('nas A 192.0.2.9'));
  await machine.write(
    '/etc/bind/named.conf.local',
    `${keyStatement(key)} zone "example.org" { type primary; file "/var/lib/bind/example.org";
       update-policy { grant * self * A AAAA TXT; }; allow-transfer { 127.0.0.1; }; };`,
  );
  await machine.write('/usr/lib/cgi-bin/dyndns.pl', '#!/usr/bin/perl\n');
  await machine.write(
    '/usr/lib/cgi-bin/dyndns.cfg',
    "dns_server = '127.0.0.1'\nexpire_after = 1w\n",
  );
  await machine.ok('systemctl restart named && systemctl start apache2');

  expect(await machine.ok(commandsOf('migrating.md'))).toContain('ipv4 192.0.2.9');
  const url = `http://127.0.0.1/cgi-bin/dyndns.pl/update?host=${key.name}&ipv4addr=auto&secret=${encodeURIComponent(key.secret)}`;
  await expectUpdate(machine, url, '192.0.2.1', key.name);
  expect(await machine.ok('find /etc /usr/lib/cgi-bin -name dyndns.cfg')).toBe(
    '/etc/dyndns/dyndns.cfg\n',
  );

  const cronLine = `/usr/lib/cgi-bin/dyndns.pl mode=expire domain=example.org user=${key.name} secret=${key.secret} dry_run=1`;
  expect(
    await machine.ok(`usermod -aG dyndns www-data && runuser -u www-data -- ${cronLine}`),
  ).toContain('1 checked');
});
