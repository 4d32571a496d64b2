import { expect } from 'vitest';
import { AS_GATEWAY, startGateway } from '../../support/gateway.js';
import { historyCommands } from '../../support/history-commands.js';
import { forSuite } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { storedLines } from '../../support/records.js';

export const REVERSE = '2.0.192.in-addr.arpa';
const START = 'www A 192.0.2.1\nmail 60 A 192.0.2.2\nalias CNAME www';

/** A BIND for all tests of a file. */
export function undoZones() {
  const unused = Array.from({ length: 16 }, (_, index) => `z${index}.test`);
  const dns = forSuite(() =>
    startNamed({
      zones: Object.fromEntries([[REVERSE, ''], ...unused.map((zone) => [zone, START])]),
    }),
  );

  /** A zone and a store for one test. */
  async function setUp(settings = {}, server = dns) {
    const zone = unused.shift();
    const all = { dns_domain: 'soa', zones: zone, ...settings };
    const commands = historyCommands(server, all);
    const lines = () => storedLines(dns, zone);
    return {
      ...{ ...commands, zone, lines, start: await lines() },
      edit: (...edits) => commands.edit(zone, ...edits),
      at: (name, type = 'A') => dns.values(`${name}.${zone}`, type),
      outside: (...changes) =>
        dns.nsupdate(zone, ...changes.map((line) => line.replace(/^(\w+ \S+)/, `$1.${zone}`))),
      /** A request by a device. Its gateway stops, so that the event is written. */
      async device(path, parameters) {
        const gateway = await startGateway(dns, { ...all, history: commands.store });
        const { status } = await gateway.call(path, { ...AS_GATEWAY, ...parameters });
        await gateway.stop();
        expect(status).toBe(200);
      },
    };
  }

  return { dns, setUp };
}
