import { setTimeout as sleep } from 'node:timers/promises';
import { decodeSoa } from '../../dns/record-data.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import type { ZoneProbe } from '../../primary/zone-probe.js';
import { deadlineIn } from '../../util/deadline.js';
import type { Findings } from './findings.js';

// A secondary that has just refreshed its copy looks like a primary for one second.
const TICK_MS = 1100;

/** The step of `dyndns check` that reports a secondary given as `dns_server`. */
export async function checkIsPrimary(
  findings: Findings,
  probe: ZoneProbe,
  key: TsigKey | undefined,
): Promise<void> {
  let result = await askExpiry(probe, key);
  if (result?.expires === false) {
    await sleep(TICK_MS);
    result = await askExpiry(probe, key);
  }
  if (!result?.expires) return;
  findings.warn(
    'server',
    `${probe.primary.label} is a secondary of ${probe.zone}. At best it forwards updates, and serves them later.`,
    `Set dns_server to the primary. The zone's SOA names ${result.primary}.`,
  );
}

/** A primary gives the SOA's whole expiry time, and a secondary what is left of it (RFC 7314, 3). */
async function askExpiry({ primary: { client }, zone }: ZoneProbe, key: TsigKey | undefined) {
  const query = { name: zone, type: Type.SOA, asksExpire: true };
  const deadline = deadlineIn(REQUEST_TIME_MS);
  const signed = key && (await client.signedQuery(query, { key, deadline }));
  const { answers, expire } = signed?.reply ?? (await client.query(query, { deadline }));
  const record = answers.find(({ type }) => type === Type.SOA);
  if (!record || expire === undefined) return undefined;
  const soa = decodeSoa(record.data);
  return { primary: soa.primary, expires: expire !== soa.expire };
}
