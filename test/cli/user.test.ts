import { describe, expect, test } from 'vitest';
import { importUsers } from '../../src/cli/user/import.js';
import {
  addUser,
  changePassword,
  listUsers,
  removeUser,
  setUser,
} from '../../src/cli/user/user.js';
import { open } from '../support/builtin.js';
import { commandFolder } from '../support/command.js';
import { startGateway } from '../support/gateway.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { run } from '../support/processes.js';
import { PROGRAM } from '../support/program.js';

const ZONE = 'example.test';
const dns = forSuite(() => startNamed({ zones: { [ZONE]: '', 'other.test': '' } }));

function setUp(settings = {}) {
  const place = commandFolder(dns, { users_file: 'users', default_zone: ZONE, ...settings });
  place.write('users', '# mine\n');
  return {
    ...place,
    add: (name, patterns, options) => place.run((all) => addUser(name, patterns, all), options),
    set: (name, patterns, options) => place.run((all) => setUser(name, patterns, all), options),
    import: (content) => place.run((all) => importUsers(place.write('in.csv', content), all)),
    list: async () => (await place.run(listUsers)).stdout,
    serve: () => forTest(startGateway(dns, { users_file: place.path('users') })),
  };
}

describe('user add', () => {
  test('takes short names, and prints a URL that works until the password changes or the account is removed', async () => {
    const place = setUp();
    const gateway = await place.serve();
    const urlOf = ({ stdout }) => /http\S+update\S+/.exec(stdout)[0];
    const first = urlOf(await place.add('attic', ['tv'], { url: gateway.url }));
    expect((await open(first)).line).toBe('200 good 127.0.0.1');
    expect(await dns.values(`tv.${ZONE}`, 'A')).toEqual(['127.0.0.1']);

    const second = urlOf(
      await place.run((all) => changePassword('attic', all), { url: gateway.url }),
    );
    expect([(await open(first)).status, (await open(second)).status]).toEqual([401, 200]);
    await place.run((all) => removeUser('attic', all));
    expect([(await open(second)).status, place.read('users')]).toEqual([401, '# mine\n']);
  });

  test('says so when it removes the last admin', async () => {
    const place = setUp();
    for (const name of ['one', 'two']) await place.add(name, [], { role: 'admin' });
    const remove = async (name) => (await place.run((all) => removeUser(name, all))).stdout;
    expect(await remove('one')).not.toContain('No admin is left');
    expect(await remove('two')).toContain('No admin is left');
  });

  test('warns only of a host that is in no zone of the server', async () => {
    const { code, stderr } = await setUp().add('x', [
      'cam.dyn.exmaple.test',
      'a.other.test',
      `*.${ZONE}`,
    ]);
    expect([code, stderr]).toEqual([
      0,
      expect.stringMatching(/^Warning: no zone.* cam.dyn.exmaple.test\.[^\n]*\n$/),
    ]);
  });

  test('and the home page show public_url', async () => {
    const settings = { public_url: 'https://Dyn.example.org:8443/ddns/' };
    const { stdout } = await setUp(settings).add('x', ['tv']);
    expect(stdout).toContain(`https://dyn.example.org:8443/ddns/update?host=tv.${ZONE}`);
    const gateway = await forTest(startGateway(dns, settings));
    const page = await gateway.call('/', {
      format: 'html',
      device: 'fritzbox',
      name: `tv.${ZONE}`,
    });
    expect(page.text).toContain('https://dyn.example.org:8443/ddns/nic/update?');
  });
});

describe('roles', () => {
  const passwordOf = ({ stdout }) => /only now\): (\w+)/.exec(stdout)[1];

  test('decide which hosts a device URL may change, from the next request on', async () => {
    const place = setUp();
    const gateway = await place.serve();
    const added = await place.add('web', ['www'], { role: 'Editor' });
    expect(added.stdout).toMatch(/^Added web as an editor for www.example.test.\nPassword.*\n$/);
    const basic = ['web', passwordOf(added)];
    const reach = async () => {
      const replies = [`www.${ZONE}`, `shop.${ZONE}`, 'far.other.test'].map((hostname) =>
        gateway.call('/nic/update', { hostname, myip: '192.0.2.7' }, { basic }),
      );
      return (await Promise.all(replies)).map(({ text }) => !text.startsWith('nohost'));
    };
    expect(await reach()).toEqual([true, false, false]);
    await place.set('web', ['shop']);
    expect([await reach(), await place.list()]).toEqual([
      [false, true, false],
      `web\trole=editor shop.${ZONE}\n`,
    ]);
    await place.set('web', [], { role: 'admin' });
    expect([await reach(), await place.list()]).toEqual([[true, true, true], 'web\trole=admin\n']);
    for (const host of [`www.${ZONE}`, `shop.${ZONE}`, 'far.other.test'])
      expect(await dns.values(host, 'A')).toEqual(['192.0.2.7']);
    await place.set('web', ['www'], { role: 'device' });
    expect([await reach(), await place.list()]).toEqual([
      [true, false, false],
      `web\twww.${ZONE}\n`,
    ]);
  });

  test('are set through the program, and outlast a new password, as comments do', async () => {
    const place = setUp();
    const user = (...args) =>
      run(process.execPath, [PROGRAM, 'user', ...args], { cwd: place.folder });
    await user('add', 'boss', '--role', 'admin');
    await user('add', 'tv', 'tv');
    place.write('users', place.read('users').replace(/\ntv (.*)/, '\n  tv\t$1  # attic'));
    expect((await user('set', 'TV', '--role', 'editor')).code).toBe(0);
    expect((await user('passwd', 'boss')).stdout).toMatch(/^Changed.*\nPassword.*\n$/);
    expect(place.read('users')).toMatch(
      /^# mine\nboss \S+ role=admin\n {2}tv\t\S+ role=editor tv.example.test {2}# attic\n$/,
    );
    expect(JSON.parse((await user('list', '--json')).stdout)).toEqual([
      { name: 'boss', role: 'admin', patterns: [] },
      { name: 'tv', role: 'editor', patterns: [`tv.${ZONE}`] },
    ]);
  });

  test.each([
    ['add', 'new', [], undefined, 2, 'at least one host'],
    ['add', 'new', [], 'editor', 2, 'at least one host'],
    ['add', 'new', ['tv'], 'admin', 2, 'takes no host pattern'],
    ['add', 'new', ['tv'], 'root', 2, 'device, editor or admin'],
    ['set', 'boss', [], undefined, 2, 'or --role'],
    ['set', 'boss', ['tv'], undefined, 2, 'takes no host pattern'],
    ['set', 'boss', [], 'editor', 2, 'at least one host'],
    ['set', 'boss', [], 'device', 2, 'at least one host'],
    ['set', 'boss', ['role=admin'], 'device', 2, 'host 1 is not'],
    ['set', 'nobody', [], 'admin', 1, 'no account nobody'],
  ])(
    'user %s %s %j with role %s is refused',
    async (command, name, patterns, role, code, cause) => {
      const place = setUp();
      await place.add('boss', [], { role: 'admin' });
      const before = place.read('users');
      const result = await place[command](name, patterns, { role });
      expect([result.code, result.stderr, place.read('users')]).toEqual([
        code,
        expect.stringContaining(cause),
        before,
      ]);
    },
  );

  test('are imported from a column, and counted', async () => {
    const place = setUp();
    const { stderr } = await place.import(
      'name,Role,hosts\ntv,,tv\nweb, Editor ,www\nboss,admin,\n',
    );
    expect(stderr).toContain('Imported 3 accounts, among them 1 editor and 1 admin.');
    expect(await place.list()).toBe(
      `tv\ttv.${ZONE}\nweb\trole=editor www.${ZONE}\nboss\trole=admin\n`,
    );
  });
});

describe('user import', () => {
  const CLEAN = `name,hosts,password\nshop,"tv, *.lan.${ZONE}",\nbar,bar,pässwort €;1\n`;
  const LISTED = `shop\ttv.${ZONE} *.lan.${ZONE}\nbar\tbar.${ZONE}\n`;
  const rows = (separator) =>
    [
      ['Name', 'HOSTS', 'Password'],
      ['shop', `"tv *.lan.${ZONE}"`, ''],
      ['bar', 'bar', '"pässwort €;1"'],
    ]
      .map((row) => `${row.join(separator)}\r\n`)
      .join('');

  test.each([
    ['a clean file', CLEAN],
    [
      'semicolons, a title and empty rows',
      `Devices, by name;;\r\n;;\r\n\r\n${rows(';').replace('bar', ';;\r\nbar')};;\r\n`,
    ],
    ['a separator line', `sep=|\r\n${rows('|')}`],
    ['tabs in UTF-16', Buffer.from(`\ufeff${rows('\t')}`, 'utf16le')],
    ['Windows-1252', Buffer.from(rows(',').replace('€', '\x80'), 'latin1')],
    ['spaces after the commas, and CR', `\ufeff${rows(', ').replaceAll('\n', '')}`],
    [
      'columns in another order, one empty',
      `,password,hosts,name\n,,"tv\n*.lan.${ZONE}",shop\n,pässwort €;1,bar,bar`,
    ],
    ['a heading with a line break', CLEAN.replace('password', 'password,"Serial\nnumber"')],
    ['two files joined', CLEAN.replace('bar', 'name,hosts,password\nbar')],
  ])('reads %s', async (_, content) => {
    const place = setUp();
    const { code, stdout } = await place.import(content);
    const [, password] = /^name,password\nshop,(\w{28})\n$/.exec(stdout);
    expect([code, await place.list()]).toEqual([0, LISTED]);
    expect(place.read('users')).toMatch(/^# mine\nshop \$sha256\$.*\nbar \$scrypt\$ln=14/);
    const gateway = await place.serve();
    const update = async (host, basic) =>
      (await gateway.send(`/nic/update?hostname=${host}.${ZONE}`, { basic })).status;
    expect([
      await update('tv', ['shop', password]),
      await update('bar', ['bar', 'pässwort €;1']),
    ]).toEqual([200, 200]);
  });

  test('prints no cell that a spreadsheet takes for a formula, and reads such cells back', async () => {
    const place = setUp();
    const { stdout } = await place.import("name,hosts\n+49170,a\n-x,b\n'@home,c\n");
    expect(stdout.match(/^[^,\n]+/gm)).toEqual(['name', "'+49170", "'-x", "'@home"]);
    expect((await place.list()).match(/^\S+/gm)).toEqual(['+49170', '-x', '@home']);
  });

  test('imports nothing if the passwords cannot be written', async () => {
    const place = setUp();
    place.write('in.csv', CLEAN);
    const command = ['-c', '"$0" "$1" user import in.csv >/dev/full', process.execPath, PROGRAM];
    const { code, stderr } = await run('sh', command, { cwd: place.folder });
    expect([code, stderr, place.read('users')]).toEqual([
      1,
      expect.stringMatching(/^(?![^]* {4}at )[^]*disk is full. Nothing was imported/),
      '# mine\n',
    ]);
  });

  test('lists every bad row with its line, quotes no cell, and imports nothing', async () => {
    const place = setUp();
    await place.add('old', ['old']);
    const before = place.read('users');
    const lines = [
      'Title',
      'name,hosts,password',
      'fine,"a',
      'b",',
      'hunter2 !,a',
      'a,',
      'b,a hunter2!',
      '',
      'c,a,hunter2',
      'FINE,a',
      'old,a',
      'd,a,long enough,hunter2',
      '1.23457E+11,a',
    ];
    const { code, stdout, stderr } = await place.import(lines.join('\n'));
    expect([code, stdout, place.read('users')]).toEqual([2, '', before]);
    expect(stderr).not.toContain('hunter2');
    expect(stderr.match(/line \d+: .*/g)).toEqual(
      [
        /5: the name/,
        /6: .*one host/,
        /7: host 2/,
        /9: the password/,
        /10: .*line 3/,
        /11: .*exists/,
        /12: .*no heading/,
        /13: .*rounded/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test.each([
    ['name,hosts,pasword\na,a,hunter2hunter2', 'Did you mean password?'],
    ['name,hosts,pass\na,a,hunter2hunter2', 'Did you mean password?'],
    [`name,hosts,password\na,a,b.${ZONE}`, 'looks like one more host'],
    ['name,hosts,role\na,a,hunter2', 'line 2: the role must be'],
    ['name,hosts,role\na,a,admin', 'line 2: an admin'],
    ['name,hosts,roles\na,a,editor', 'Did you mean role?'],
    ['name,hosts,hosts\na,a,b', 'there twice'],
    ['a,a,hunter2hunter2', 'no header line'],
    ['name,hosts\n', 'no row'],
    ['', 'no header line'],
    ['name,hosts,password\na,a,"hunter2hunter2\nb,b', 'line 2: a quote is not closed'],
    ['PK\x03\x04\x14', 'Save it as CSV'],
  ])('refuses %j', async (content, cause) => {
    const place = setUp();
    const { code, stderr } = await place.import(content);
    expect([code, stderr, place.read('users')]).toEqual([
      2,
      expect.stringContaining(cause),
      '# mine\n',
    ]);
    expect(stderr).not.toContain('hunter2');
  });
});
