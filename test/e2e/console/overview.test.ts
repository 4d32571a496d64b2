import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startSite } from '../../support/browser.js';
import { signInByHttp, startConsole, ZONE } from '../../support/console.js';
import { AS_GATEWAY } from '../../support/gateway.js';
import { folderForTest, forTest } from '../../support/lifecycle.js';
import { hostOf, MINUTE, startProvider } from '../../support/provider.js';

/** The words of a page, without its markup. */
async function read(user, path) {
  const { text } = await user.get(path);
  const [main] = /<main.*(?=<script>)/s.exec(text);
  return main.replace(/(<[^>]*>|\s)+/g, ' ');
}

test('the overview shows an admin all that needs attention, and an editor only their own', async () => {
  const target = await forTest(startSite((_, response) => response.writeHead(500).end()));
  const failing = Array.from({ length: 11 }, (_, index) => `box${index}`);
  const site = await forTest(
    startProvider({
      devices: [...failing, 'quiet', 'cam.web'],
      settings: { silent_after: '20m', notify: `http://127.0.0.1:${target.port}/hook` },
    }),
  );
  const [admin, editor] = [await signInByHttp(site, 'admin'), await signInByHttp(site, 'webteam')];
  expect((await site.send('/admin/')).headers.location).toBe('home');
  expect(await read(admin, 'home')).toContain('Nothing needs attention.');

  await site.call('/expire', { domain: ZONE, ...AS_GATEWAY });
  await site.report('quiet', '203.0.113.2');
  await site.pass(40 * MINUTE);
  for (const label of [...failing, 'cam.web'])
    await site.report(label, '203.0.113.1', { password: 'old' });
  for (const name of ['blog', 'web'])
    await admin.post(`add-record?zone=${ZONE}`, { name, type: 'A', values: '192.0.2.7' });

  const all = await read(admin, 'home');
  expect(all).toContain('Failing devices 12 Silent devices 1 Expiring devices 1');
  expect(all).toContain(`And 2 more. All in ${ZONE}`);
  expect(all).toContain(`${hostOf('quiet')} It last called from 203.0.113.2. 40 minutes ago`);
  expect(all).toContain(`${hostOf('boat')} Its addresses are removed unless it calls.`);
  expect(all).toMatch(/Notifications to \S*127.0.0.1\S* fail: .*500/);
  expect(all).toMatch(/Latest changes.* \+ web .* \+ blog /);
  expect(await read(admin, `devices?zone=${ZONE}&status=failing&q=box1`)).toContain('Devices 2 ');

  const own = await read(editor, 'home');
  expect(own).toContain('Failing devices 1 Silent devices 0 Expiring devices 0');
  expect(own).toMatch(/cam\.web.*Latest changes.* \+ web /);
  expect(own).not.toMatch(/box|blog|quiet|boat|Notifications/);
  expect(await read(editor, `devices?zone=${ZONE}`)).toContain('This zone has 1 failing device .');

  await site.named.stop();
  expect(await read(admin, 'home')).toMatch(
    /The DNS server \S+ does not answer.*Failing devices 12/,
  );
  expect(await read(editor, 'home')).toMatch(/A DNS server does not answer.*Failing devices 1 /);
});

const DEVICE = `device?zone=${ZONE}&host=${hostOf('home')}`;

test('with a store that fails, the overview says so, and devices are still shown', async () => {
  const history = join(folderForTest(), 'missing', 'history.db');
  const { gateway } = await forTest(startConsole({ settings: { history } }));
  const [admin, editor] = [
    await signInByHttp(gateway, 'admin'),
    await signInByHttp(gateway, 'webteam'),
  ];
  expect(await read(admin, 'home')).toContain('nothing can be undone and nobody is notified');
  expect(await read(editor, 'home')).toContain('cannot be shown');
  for (const path of [DEVICE, `devices?zone=${ZONE}`])
    expect(await read(admin, path), path).toContain('203.0.113.7');
});

test('with the history off, each page that needs it says how to turn it on', async () => {
  const { gateway } = await forTest(startConsole());
  const admin = await signInByHttp(gateway, 'admin');
  expect((await gateway.send('/admin/')).headers.location).toBe('zones');
  const pages = [
    'home',
    'history',
    `history?zone=${ZONE}`,
    'event?id=1',
    'undo?id=1',
    `undo?zone=${ZONE}`,
  ];
  for (const path of [...pages, DEVICE])
    expect(await read(admin, path), path).toMatch(/The history is off. To turn it on, /);
});
