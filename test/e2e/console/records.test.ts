import { expect, test } from 'vitest';
import { describeType, EDITABLE_TYPES } from '../../../src/dns/record-text/definitions.js';
import { formatType, Type } from '../../../src/dns/record.js';
import { fieldIn, signInByHttp, startConsole, ZONE } from '../../support/console.js';
import { forSuite, forTest } from '../../support/lifecycle.js';

const site = forSuite(() => startConsole({ settings: { replace_rr: 'A, AAAA' } }));

/** Opens an edit form. `save` sends it back, with its values changed by a function. */
async function openEditor(admin, name, type) {
  const path = `edit-record?zone=${ZONE}&name=${name}&type=${type}`;
  const { text } = await admin.get(path);
  const values = /<textarea[^>]*>\n([^<]*)/
    .exec(text)[1]
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
  return {
    save: (change = (same) => same, more = {}) =>
      admin.post(path, { seen: fieldIn(text, 'seen'), values: change(values), ...more }),
  };
}

test.each(
  EDITABLE_TYPES.filter((type) => type !== Type.SOA).map((type) => [formatType(type), type]),
)('the example for %s can be added, and its edit form saves it unchanged', async (type, code) => {
  const admin = await signInByHttp(site.gateway, 'admin');
  const name = `${type.toLowerCase()}.${ZONE}`;
  if (code === Type.DS) await site.named.nsupdate(ZONE, `add ${name} NS ns.other.test.`);
  const stored = async () =>
    (await site.named.transfer(ZONE)).filter((each) => each.name === name && each.type === type);
  const values = describeType(code).example;
  const added = await admin.post(`add-record?zone=${ZONE}`, { name, type, values });
  expect(added.status, added.text.match(/class="message">[^<]*/g)?.join()).toBe(303);
  const [record] = await stored();
  await (await openEditor(admin, name, type)).save(undefined, { ttl: '77' });
  expect(await stored()).toEqual([{ ...record, ttl: 77 }]);
});

test('the SOA can be edited while other changes raise its serial', async () => {
  const admin = await signInByHttp(site.gateway, 'admin');
  const form = await openEditor(admin, ZONE, 'SOA');
  await site.named.nsupdate(ZONE, `add meanwhile.${ZONE} A 192.0.2.1`);
  const serial = await site.named.serial(ZONE);
  expect((await form.save((soa) => soa.replace('root.', 'dns.'))).status).toBe(303);
  expect(await site.named.values(ZONE, 'SOA')).toEqual([expect.stringContaining('dns.invalid.')]);
  expect(await site.named.serial(ZONE)).toBeGreaterThan(serial);
  expect((await form.save((soa) => soa.replace('root.', 'late.'))).status).toBe(409);
});

test("editing a TXT record at a device's name keeps its timestamp, which may be renewed meanwhile", async () => {
  const admin = await signInByHttp(site.gateway, 'admin');
  const name = `cabin.${ZONE}`;
  await admin.post(`add-record?zone=${ZONE}`, { name, type: 'TXT', values: 'first' });
  const form = await openEditor(admin, name, 'TXT');
  await site.gateway.update(name, { ip: '192.0.2.50' });
  const [stamp] = (await site.named.host(name)).TXT;
  await form.save(() => 'second');
  expect(await site.named.host(name)).toEqual({
    A: ['192.0.2.50'],
    AAAA: [],
    TXT: [stamp, 'second'],
  });
});

test('while the DNS server is down, the pages say so and a form keeps what was typed', async () => {
  const { named, gateway } = await forTest(startConsole());
  const admin = await signInByHttp(gateway, 'admin');
  await named.stop();
  expect((await admin.get('zones')).text).toContain('Cannot be read');
  const fields = { name: 'new', type: 'TXT', values: 'hard to type' };
  const { status, text } = await admin.post(`add-record?zone=${ZONE}`, fields);
  expect(status).toBeGreaterThan(500);
  expect(text).toMatch(/role="alert">.*DNS server[^]*hard to type<\/textarea>/);
});
