import { expect, test } from 'vitest';
import { fieldIn, passwordOf, signInByHttp, startConsole, ZONE } from '../../support/console.js';
import { forTest } from '../../support/lifecycle.js';

test('a device that keeps checking in while the console removes it leaves nothing behind', async () => {
  const { named, gateway } = await forTest(startConsole());
  const admin = await signInByHttp(gateway, 'admin');
  const host = `home.${ZONE}`;
  const page = `remove-device?zone=${ZONE}&host=${host}`;
  const shown = fieldIn((await admin.get(page)).text, 'shown');
  let count = 0;
  const checkIn = async () => {
    const login = { user: 'router', secret: passwordOf('router') };
    return (
      await gateway.call(`/update/${host}`, { ...login, ip: `192.0.2.${(++count % 200) + 1}` })
    ).status;
  };
  expect(await checkIn()).toBe(200);
  // Several at once, so that some are always waiting for the name's lock.
  const device = Array.from({ length: 8 }, async () => {
    while ((await checkIn()) === 200);
  });
  expect((await admin.post(page, { shown })).status).toBe(303);
  await Promise.all(device);
  expect(await named.host(host)).toEqual({ A: [], AAAA: [], TXT: [] });
});

test('adding or widening an editor names the static records that it can replace', async () => {
  const records = 'store A 192.0.2.80\ndiary A 192.0.2.81';
  const { gateway } = await forTest(startConsole({ records }));
  const admin = await signInByHttp(gateway, 'admin');
  const added = await admin.post('add-account', { name: 'ed', role: 'editor', patterns: 'store' });
  expect(added.text).toContain(`static records at store.${ZONE}: A 192.0.2.80`);
  const { headers } = await admin.post('edit-account?name=ed', {
    role: 'editor',
    patterns: 'store diary',
  });
  const cookie = `${admin.cookie}; ${headers['set-cookie'][0].split(';')[0]}`;
  const { text } = await gateway.send('/admin/accounts', { headers: { cookie } });
  expect(text.match(/static records at \S+/g)).toEqual([`static records at diary.${ZONE}:`]);
  expect(gateway.logs.filter(({ login }) => login === 'ed')).toMatchObject([
    { msg: 'account added', account: 'admin', via: 'console', patterns: [`store.${ZONE}`] },
    { msg: 'account changed', role: 'editor', patterns: [`store.${ZONE}`, `diary.${ZONE}`] },
  ]);
});
