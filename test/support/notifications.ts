import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { movableClock, startWithHistory } from './history.js';
import { forTest } from './lifecycle.js';
import { freePort, launch, PROJECT } from './processes.js';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const SMTP_PASSWORD = 'mail/s3cret';

/** A web server that keeps what it is sent. `answer` gives a status, or nothing to leave a request hanging. */
export async function startReceiver(answer = () => 204) {
  let taken = 0;
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const received = { path: request.url, headers: request.headers, body };
    received.status = receiver.answer(received);
    receiver.requests.push(received);
    if (received.status)
      response.writeHead(received.status, { location: '/moved' }).end(request.url);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const receiver = {
    answer,
    requests: [],
    url: `http://127.0.0.1:${server.address().port}`,
    /** The bodies of the webhooks since the last call. */
    take: () =>
      receiver.requests
        .slice(taken, (taken = receiver.requests.length))
        .map(({ body }) => JSON.parse(body)),
    /** The same as lines such as `device.silent nas`, or `device.silent 12` for a digest. */
    news: () =>
      receiver
        .take()
        .map(({ type, data }) =>
          `${type} ${data.host?.split('.')[0] ?? data.items?.length ?? ''}`.trim(),
        ),
    stop() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
  return receiver;
}

/** Python's aiosmtpd. `mode` is `starttls`, `smtps` or `plain`. It refuses addresses that start with `unknown`. */
export async function startMailServer(mode, { cert, key }) {
  const port = await freePort();
  const script = join(PROJECT, 'test/support/smtp-server.py');
  const running = launch('/usr/bin/python3', [
    script,
    String(port),
    mode,
    cert,
    key,
    SMTP_PASSWORD,
  ]);
  await running.until('it listens', () => running.stdout.includes('ready'));
  const lines = () =>
    running.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return {
    port,
    url: (password = SMTP_PASSWORD) =>
      `${mode === 'smtps' ? mode : 'smtp'}://dns:${encodeURIComponent(password)}@127.0.0.1:${port}`,
    logins: () => lines().filter(({ login }) => login),
    mails: () => lines().filter(({ to }) => to),
    stop: () => running.stop(),
  };
}

/**
 * For one test: a gateway with a movable clock, and a webhook that it notifies. The account `router` may
 * update all of example.test. `another` starts a second gateway with the same store, clock and settings.
 */
export async function startWatched(dns, settings = {}, accounts = {}) {
  const hook = await forTest(startReceiver());
  const clock = movableClock();
  const options = { clock, accounts: { router: '*.example.test', ...accounts } };
  async function start(more) {
    const all = { notify: hook.url, ...settings, ...more };
    const gateway = await forTest(startWithHistory(dns, all, options));
    await gateway.service.watchNow();
    return Object.assign(gateway, {
      /** A check-in of a host of example.test. Returns the reply's first word. */
      async report(label, address = '192.0.2.1', how = {}) {
        const { text } = await gateway.checkIn('router', `${label}.example.test`, address, how);
        return text.split(/\s/)[0];
      },
    });
  }
  const gateway = await start();
  return { gateway, hook, clock, another: (more) => start({ history: gateway.store, ...more }) };
}
