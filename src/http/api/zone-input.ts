import type { z } from 'zod';
import type { Settings } from '../../config/keywords.js';
import { encodeName, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { readZoneFile, type ZoneFileItem } from '../../dns/zone-file/reader.js';
import { invalidError } from '../../errors/gateway-error.js';
import { isDnssecType } from '../../model/rrsets.js';
import type { SourceReader } from '../../services/records/zone-source.js';
import { mapYielding } from '../../util/yielding.js';
import { parse, parseFullName, RRsetContents, type ZoneBody } from './requests.js';
import { RRsetInput } from './rrset-input.js';

const NAME_SERVER_TTL = 3600;

/** The records that a request wants in a zone: its `zone` text or `rrsets`, and its `nameservers`. */
export async function sourceReaderOf(
  { zone: text = '', rrsets = [], nameservers = [], catalog }: z.output<typeof ZoneBody>,
  zone: Name,
  { record_ttl, catalog_zone }: Settings,
): Promise<SourceReader> {
  if (catalog && parseFullName(catalog) !== catalog_zone)
    throw invalidError('The catalog cannot be chosen here. The setting catalog_zone names it.');
  const listed = await mapYielding(rrsets, readRecords);
  const servers = nameservers.map((server) => [
    { name: zone, type: Type.NS, ttl: NAME_SERVER_TTL, data: encodeName(server) },
  ]);
  if (text !== '' && listed.length > 0) throw invalidError('Give either rrsets or zone, not both.');

  function* given() {
    yield* readZoneFile({ path: 'zone', text }, { zone, defaultTtl: record_ttl });
    yield* itemsOf('rrsets', listed);
  }
  return function* () {
    for (const item of given()) {
      const isOwnNs =
        item?.kind === 'record' && item.record.type === Type.NS && item.record.name === zone;
      if (isOwnNs && servers.length > 0)
        throw invalidError("Give either nameservers or the zone's own NS records, not both.");
      yield item;
    }
    yield* itemsOf('nameservers', servers);
  };
}

async function readRecords(entry: unknown, index: number): Promise<ResourceRecord[]> {
  const rrset = new RRsetInput(entry, index);
  const { name, type, subject } = rrset;
  if (isDnssecType(type)) throw rrset.error('The DNS server manages the DNSSEC records itself.');
  const { ttl, records } = parse(RRsetContents, entry, subject);
  const values = await rrset.values(records);
  return values.map((data) => ({ name, type, data, ttl: ttl ?? rrset.missing('ttl') }));
}

/** Errors then name a list's entry as they name a file's line. */
function* itemsOf(path: string, entries: readonly ResourceRecord[][]): Generator<ZoneFileItem> {
  for (const [index, records] of entries.entries())
    for (const record of records) yield { kind: 'record', record, path, line: index + 1 };
}
