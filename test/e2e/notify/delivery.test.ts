import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect, onTestFinished, test } from 'vitest';
import { settingsText } from '../../support/gateway.js';
import { folderForTest, forSuite, forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import {
  DAY,
  HOUR,
  MINUTE,
  SMTP_PASSWORD,
  startMailServer,
  startReceiver,
  startWatched,
} from '../../support/notifications.js';
import { freePort, temporaryFolder, waitFor } from '../../support/processes.js';
import { dyndns } from '../../support/program.js';
import { selfSigned } from '../../support/self-signed.js';

const dns = forSuite(() => startNamed({ zones: { 'example.test': '', 'shop.example.test': '' } }));
const ADDRESSES = { notify_on: 'device.address' };
const idOf = ({ headers }) => headers['webhook-id'];

/** `dyndns notify test` with no store. */
function notifyTest(settings, ...flags) {
  const config = join(folderForTest(), 'dyndns.cfg');
  writeFileSync(config, settingsText(dns, { history: 'off', ...settings }));
  return dyndns(['--config', config, 'notify', 'test', ...flags]);
}

describe('webhooks', () => {
  test('a retry has the same ID and a valid signature, and later messages wait for it', async () => {
    const notify_secret = `whsec_${randomBytes(32).toString('base64')}`;
    const { gateway, hook } = await startWatched(dns, { ...ADDRESSES, notify_secret });
    hook.answer = () => 500;
    for (const label of ['one', 'two']) {
      await gateway.report(label);
      await gateway.service.watchNow();
    }
    hook.answer = () => 200;
    await gateway.pass(MINUTE);

    const bodies = hook.requests.map(({ body, headers }) =>
      new Webhook(notify_secret).verify(body, headers),
    );
    expect(bodies.map(({ data }) => data.host[0]).join('')).toMatch(/^oo+t$/);
    expect(new Set(hook.requests.map(idOf)).size).toBe(2);
    expect(new Date(bodies[0].timestamp).toISOString()).toBe(bodies[0].timestamp);
    const [{ body, headers }] = hook.requests;
    expect(() => new Webhook(randomBytes(32).toString('base64')).verify(body, headers)).toThrow();
  });

  test('the pauses grow, a day ends them, and check shows the target without its secrets', async () => {
    const target = await forTest(startReceiver(() => 503));
    const notify = `${target.url.replace('//', '//ops:pa%2Fssw0rd@')}/t0ken?key=qu3ry`;
    const { gateway, clock } = await startWatched(dns, { ...ADDRESSES, notify });
    await gateway.report('retried');
    await gateway.pass(21 * MINUTE, { step: 20_000 });
    await gateway.report('behind');
    const times = target.requests.map(({ headers }) => Number(headers['webhook-timestamp']));
    expect(times.length).toBeLessThan(10);
    expect(times.at(-1) - times.at(-2)).toBeGreaterThanOrEqual(320);
    expect(target.requests[0]).toMatchObject({
      path: '/t0ken?key=qu3ry',
      headers: { authorization: `Basic ${btoa('ops:pa/ssw0rd')}` },
    });

    await gateway.service.watchNow();
    clock.advance(23 * HOUR);
    await gateway.service.watchNow();
    expect(target.requests).toHaveLength(times.length + 1);
    clock.advance(2 * HOUR);
    await gateway.service.watchNow();
    expect(gateway.logs.filter(({ msg }) => msg.endsWith('It is given up.'))).toHaveLength(2);
    await gateway.pass(DAY, { step: 6 * HOUR });
    expect(target.requests).toHaveLength(times.length + 3);

    const { stdout, stderr } = await gateway.run('check');
    expect(stdout).toContain(`Notifications to ${target.url}/… fail: it answered 503`);
    const files = readdirSync(gateway.folder).filter((name) => name.startsWith('history.db'));
    const stored = files.map((name) => readFileSync(join(gateway.folder, name), 'latin1'));
    expect([stdout, stderr, JSON.stringify(gateway.logs), ...stored].join()).not.toMatch(
      /ssw0rd|t0ken|qu3ry/,
    );

    target.answer = () => 200;
    expect(await gateway.run('notify', 'test')).toMatchObject({ code: 0, stderr: '' });
    expect((await gateway.run('check')).stdout).not.toContain('Notifications to');
  });

  test('a message that the target rejects does not hold up the next', async () => {
    const { gateway, hook } = await startWatched(dns, ADDRESSES);
    hook.answer = ({ body }) => (body.includes('unwanted') ? 400 : 200);
    for (const label of ['unwanted', 'wanted']) {
      await gateway.report(label);
      await gateway.service.watchNow();
    }
    expect(hook.news()).toContain('device.address wanted');
  });

  test('hanging and dead targets delay no other, and a stop leaves their messages due', async () => {
    const [hanging, working] = [
      await forTest(startReceiver(() => undefined)),
      await forTest(startReceiver()),
    ];
    const sockets = [];
    const mute = createServer((socket) => sockets.push(socket.on('error', () => {}).resume()));
    await once(mute.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void mute.close());
    const targets = [hanging.url, `http://127.0.0.1:${await freePort()}`, working.url].join(', ');
    const { gateway, another } = await startWatched(dns, {
      ...ADDRESSES,
      notify: `mailto:ops@example.test, ${targets}`,
      smtp_url: `smtp://127.0.0.1:${mute.address().port}`,
      mail_from: 'dns@example.test',
    });
    for (const [index, label] of ['early', 'late'].entries()) {
      await gateway.report(label);
      await waitFor('the working target', () => working.requests.length > index);
    }
    await waitFor('the hanging targets', () => hanging.requests.length > 0 && sockets.length > 0);
    await gateway.service.stop();
    await waitFor('the end of the mail', () => sockets[0].closed);
    expect(JSON.stringify(gateway.logs)).not.toMatch(/in time|Greeting|Timeout/);

    hanging.answer = () => 200;
    await another({ notify: targets });
    expect(hanging.news()).toEqual(
      ['early', 'early', 'late'].map((label) => `device.address ${label}`),
    );
    expect(working.requests).toHaveLength(2);
  });
});

test('ntfy gets plain text with a title', async () => {
  const ntfy = await forTest(startReceiver());
  const { gateway } = await startWatched(dns, { ...ADDRESSES, notify: `ntfy+${ntfy.url}/topic` });
  await gateway.report('phone');
  await gateway.service.watchNow();
  const title = 'phone.example.test is now at 192.0.2.1';
  expect(ntfy.requests).toMatchObject([
    { path: '/topic', body: `${title}.`, headers: { title, tags: 'device.address' } },
  ]);
});

describe('dyndns notify test', () => {
  test('reports each target without its path, follows no redirect, and needs no store', async () => {
    const target = await forTest(startReceiver(({ path }) => (path === '/old' ? 307 : 200)));
    const [dead, tls] = [
      `http://127.0.0.1:${await freePort()}`,
      target.url.replace('http', 'https'),
    ];
    const notify = `${target.url}/new, ${target.url}/old, ntfy+${dead}/topic, ${tls}/x`;
    const { code, stdout, stderr } = await notifyTest({ notify });
    expect(stdout.trim().split('\n')).toEqual([
      `ok    ${target.url}/… (target 1)`,
      `FAIL  ${target.url}/… (target 2): it answered 307 Temporary Redirect, and redirects are not followed.`,
      `FAIL  ntfy+${dead}/… (target 3): nothing listens there.`,
      `FAIL  ${tls}/… (target 4): it does not speak TLS on that port.`,
    ]);
    expect(code).toBe(1);
    expect(stderr).toContain('No other notification is sent.');
    expect(target.requests.map(({ path }) => path).sort()).toEqual(['/new', '/old']);
  });

  test('says how to set a target', async () => {
    expect(await notifyTest({})).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('notify is not set'),
    });
  });
});

describe('mail', () => {
  const certificate = forSuite(async () => {
    const folder = temporaryFolder();
    return { ...(await selfSigned(folder.path)), stop: folder.remove };
  });
  const start = (mode) => forTest(startMailServer(mode, certificate));
  const trusting = (url) => `${url}?sslrootcert=${certificate.cert}`;
  const mail_from = '"DNS Gateway" <dns@example.test>';
  async function sendTest(smtp_url) {
    const settings = { notify: 'mailto:ops@example.test', smtp_url, mail_from };
    return JSON.parse((await notifyTest(settings, '--json')).stdout).targets[0].error;
  }

  test.each(['starttls', 'smtps'])('%s sends the login only to a trusted server', async (mode) => {
    const server = await start(mode);
    expect(await sendTest(server.url())).toMatch(/self.signed certificate/);
    expect(await sendTest(trusting(server.url()))).toBeNull();
    const mail = await waitFor('the mail', () => server.mails()[0]);
    expect(server.logins()).toEqual([{ login: 'dns', encrypted: true }]);
    expect(mail).toMatchObject({
      to: ['ops@example.test'],
      headers: { from: 'DNS Gateway <dns@example.test>', subject: 'Test notification' },
    });
  });

  test('a server without STARTTLS gets no login, and mail only with tls=off', async () => {
    const server = await start('plain');
    expect(await sendTest(server.url())).toContain('STARTTLS');
    expect(await sendTest(`smtp://127.0.0.1:${server.port}?tls=off`)).toBeNull();
    await waitFor('the mail', () => server.mails()[0]);
    expect(server.logins()).toEqual([]);
  });

  test('a password that the server repeats is not shown', async () => {
    const server = await start('starttls');
    expect(await sendTest(trusting(server.url(`${SMTP_PASSWORD}2`)))).toMatch(
      /535 \*\*\* is wrong$/,
    );
  });

  test('an account gets only its own devices, and a bad address holds up no other', async () => {
    const server = await start('starttls');
    const { gateway } = await startWatched(
      dns,
      { notify: '', silent_after: '10m', smtp_url: trusting(server.url()), mail_from },
      {
        typo: 'role=admin mail=unknown@example.test',
        boss: 'role=admin mail=boss@example.test',
        shop: 'role=editor *.shop.example.test mail=shop@example.test',
        home: 'home.example.test mail=home@example.test',
        other: 'other.example.test mail=other@example.test',
      },
    );
    for (const label of ['till.shop', 'home', 'workshop', 'office']) await gateway.report(label);
    await gateway.pass(20 * MINUTE);
    await waitFor('the mails', () => server.mails().length >= 3);
    expect(
      server
        .mails()
        .map(({ to, headers }) => `${to}: ${headers.subject}`)
        .sort(),
    ).toEqual([
      'boss@example.test: 4 devices are silent',
      'home@example.test: home.example.test is silent',
      'shop@example.test: till.shop.example.test is silent',
    ]);
    expect((await gateway.run('check')).stdout).toMatch(
      /mailto:unknown@example.test fail: .*550 No such user/,
    );
  });
});
