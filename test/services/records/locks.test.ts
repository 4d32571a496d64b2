import { expect, test } from 'vitest';
import { startApi } from '../../support/api.js';
import { isTransfer, startFaultyLink } from '../../support/faulty-link.js';
import { forTest } from '../../support/lifecycle.js';
import { startNamed } from '../../support/named.js';
import { waitFor } from '../../support/processes.js';

const ZONE = 'example.test';
const DEVICE = `router.${ZONE}`;

test.each([
  ['transfers the zone', ['REPLACE @ MX 60 10 mail.example.test.'], isTransfer],
  [
    'reads many names',
    Array.from({ length: 100 }, (_, index) => `REPLACE n${index} A 60 192.0.2.1`),
    // Only a query has an opcode of 0.
    (request) => request.includes('\x03n50') && (request[2] & 0x78) === 0,
  ],
])("a device is served while an edit of the device's name %s", async (_, more, isStalled) => {
  const dns = await forTest(startNamed({ zones: { [ZONE]: 'mail A 192.0.2.25' } }));
  const link = await forTest(startFaultyLink(dns));
  const api = await forTest(startApi(link, [ZONE]));
  await api.update(DEVICE, { ip: '192.0.2.1' });
  let resume;
  link.script({
    onRequest(request, { forward }) {
      if (!resume && isStalled(request)) resume = () => forward(request);
      else forward(request);
    },
  });
  const patching = api.admin.patch(ZONE, 'REPLACE router HINFO 60 "a" "b"', ...more);
  await waitFor('the edit is stalled', () => resume);
  let isPatched = false;
  void patching.then(() => (isPatched = true));

  expect((await api.update(DEVICE, { ip: '192.0.2.2' })).line).toBe('200 good 192.0.2.2');
  expect(isPatched).toBe(false);
  resume();
  expect((await patching).status).toBe(204);
  expect(await dns.values(DEVICE, 'A')).toEqual(['192.0.2.2']);
  expect(await dns.values(DEVICE, 'HINFO')).toEqual(['"a" "b"']);
});
