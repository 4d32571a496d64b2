import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderForTest, forSuite } from '../support/lifecycle.js';
import { run } from '../support/processes.js';
import { LOGINS, startDeviceSite, WRONG_PASSWORD } from './support/device-site.js';

const EXIT_AUTHENTICATION = 6;
const EXIT_SERVER_ERROR = 8;

const site = forSuite(startDeviceSite);

function wget(path, { user, password }, options = []) {
  const config = join(folderForTest(), 'wgetrc');
  writeFileSync(config, `user = ${user}\npassword = ${password}\n`, { mode: 0o600 });
  const fixed = [`--config=${config}`, '--no-hsts', '--tries=1', '--output-document=-'];
  return run('wget', [...fixed, ...options, site.gateway.url + path], { env: { LC_ALL: 'C' } });
}

describe.each(LOGINS)('wget with $kind', (login) => {
  describe.each([
    ['dyndns2', (host, address) => `/nic/update?hostname=${host}&myip=${address}`],
    ['classic', (host, address) => `/update?host=${host}&ip=${address}`],
  ])('and a %s URL', (protocol, pathFor) => {
    const hostFor = (label) => `${label}-${protocol}.${login.domain}`;

    test('answers the challenge, sets the address, and then sees no change', async () => {
      const host = hostFor('new');
      const first = await wget(pathFor(host, '192.0.2.1'), login);
      expect(first).toMatchObject({ code: 0, stdout: 'good 192.0.2.1\n' });
      expect(first.stderr).toContain('401 Unauthorized');
      expect(await site.named.values(host, 'A')).toEqual(['192.0.2.1']);

      const again = await wget(pathFor(host, '192.0.2.1'), login);
      expect(again).toMatchObject({ code: 0, stdout: 'nochg 192.0.2.1\n' });
      expect(await site.named.values(host, 'A')).toEqual(['192.0.2.1']);
    });

    test('sets one family at a time, as OpenWrt does', async () => {
      const host = hostFor('dual');
      await wget(pathFor(host, '192.0.2.2'), login);
      expect((await wget(pathFor(host, '2001:db8::2'), login)).stdout).toBe('good 2001:db8::2\n');
      expect(await site.named.host(host)).toMatchObject({
        A: ['192.0.2.2'],
        AAAA: ['2001:db8::2'],
      });
    });

    test('fails on a wrong password', async () => {
      const host = hostFor('wrong');
      const result = await wget(pathFor(host, '192.0.2.3'), { ...login, password: WRONG_PASSWORD });
      expect(result).toMatchObject({ code: EXIT_AUTHENTICATION, stdout: '' });
      expect(await site.named.values(host, 'A')).toEqual([]);
    });

    test("fails on another's host", async () => {
      const result = await wget(pathFor('other.example.test', '192.0.2.4'), login);
      expect(result.code).toBe(EXIT_SERVER_ERROR);
      expect(result.stderr).toContain('403 Forbidden');
      expect(await site.named.values('other.example.test', 'A')).toEqual([]);
    });
  });

  test("sets the caller's address when the URL has none", async () => {
    const host = `caller.${login.domain}`;
    const result = await wget(`/nic/update?hostname=${host}`, login, ['--bind-address=127.0.0.9']);
    expect(result.stdout).toBe('good 127.0.0.9\n');
    expect(await site.named.values(host, 'A')).toEqual(['127.0.0.9']);
  });
});
