import { expect, test } from 'vitest';
import { parseSettings } from '../../../src/config/settings.js';
import { encodeText, Type } from '../../../src/dns/record.js';
import { Parameters } from '../../../src/http/server/parameters.js';
import { listPage } from '../../../src/http/ui/pages/list-page.js';
import { Snapshot } from '../../../src/mirror/snapshot.js';
import { ZoneIndex } from '../../../src/mirror/zone-index.js';
import { Stamps } from '../../../src/model/stamps.js';
import { History } from '../../../src/services/history/history.js';
import { countsOf, rowsOf } from './reading.js';

// Transfers that BIND does not produce on demand.

const NOW = Date.parse('2026-03-01T12:00:00Z');
const address = (name, data) => ({ name, type: Type.A, ttl: 60, data });
const stamp = (name, time) => ({
  name,
  type: Type.TXT,
  ttl: 60,
  data: encodeText(`Last DynDNS update on ${time}`),
});

function pageOf(batches) {
  const text = 'dns_server = 127.0.0.1\ndomain_list_key =';
  const settings = parseSettings({ file: { path: 'dyndns.cfg', text } });
  const gateway = { settings, stamps: new Stamps(settings), clock: () => NOW };
  const open = async (zone) =>
    new Snapshot(gateway, zone, await ZoneIndex.read(batches, gateway.stamps));
  const http = {
    gateway: { ...gateway, snapshots: { open }, history: new History(gateway) },
    parameters: new Parameters(),
    target: { path: '/' },
  };
  return listPage(http, 'z.test');
}

test("a name's records count as one host wherever they are in the transfer", async () => {
  async function* scattered() {
    yield [stamp('b.z.test', '2020-01-01T00:00:00Z'), address('a.z.test', '\x0a\0\0\x01')];
    yield [address('b.z.test', '\x0a\0\0\x02'), address('a.z.test', '\x0a\0\0\x01')];
    yield [stamp('b.z.test', '2026-03-01T10:00:00Z')];
  }
  const page = await pageOf(scattered());
  expect(countsOf(page)).toEqual({
    'All hosts': 2,
    Active: 1,
    Expiring: 0,
    Cleared: 0,
    Static: 1,
  });
  expect(rowsOf(page, 'hosts')).toEqual([
    ['a.z.test', 'Static', '10.0.0.1', '', ''],
    ['b.z.test', 'Active', '10.0.0.2', '2 hours ago', '6 days left'],
  ]);
});

test('a transfer that is cut off yields no part of a page', async () => {
  async function* cutOff() {
    yield [address('a.z.test', '\x0a\0\0\x01')];
    throw new Error('cut off');
  }
  await expect(pageOf(cutOff())).rejects.toThrow('cut off');
});
