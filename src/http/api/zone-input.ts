import type { Settings } from '../../config/keywords.js';
import { shown } from '../../dns/bad-record.js';
import { encodeName, type Name } from '../../dns/name.js';
import { Type, type ResourceRecord } from '../../dns/record.js';
import { readZoneFile, type ZoneFileItem } from '../../dns/zone-file/reader.js';
import { isDnssecType } from '../../model/rrsets.js';
import { ZoneSource } from '../../services/records/zone-source.js';
import type { JsonFields } from './json-fields.js';
import { parseFullName, RRsetInput } from './rrset-input.js';

const PRIMARY_KINDS = ['native', 'master', 'primary'];
const NAME_SERVER_TTL = 3600;

/** Refuses the settings whose loss would change who gets the zone, or where it comes from. */
export function checkZoneSettings(body: JsonFields, { catalog_zone }: Settings): void {
  const kind = body.string('kind');
  if (kind !== undefined && !PRIMARY_KINDS.includes(kind.toLowerCase()))
    throw body.refuse(
      `The kind must be Native or Master, not ${shown(kind)}. A secondary zone takes no DNS updates.`,
    );
  if (body.list('masters')?.length)
    throw body.refuse('Only a secondary zone has masters, and that takes no DNS updates.');
  if (body.flag('presigned'))
    throw body.refuse('A presigned zone takes no DNS updates. Use dnssec instead.');
  if (body.list('master_tsig_key_ids')?.length || body.list('slave_tsig_key_ids')?.length)
    throw body.refuse(
      "TSIG keys cannot be set here. They belong in the DNS server's configuration.",
    );
  const catalog = body.string('catalog');
  if (catalog && parseFullName(catalog) !== catalog_zone)
    throw body.refuse('The catalog cannot be chosen here. The setting catalog_zone names it.');
}

/** The records that a request wants in a zone: its `zone` text or `rrsets`, and its `nameservers`. */
export function readZoneSource(body: JsonFields, zone: Name, { record_ttl }: Settings): ZoneSource {
  const text = body.string('zone') ?? '';
  const listed = (body.list('rrsets') ?? []).map(readRecords);
  const servers = (body.list('nameservers') ?? []).map((server) => {
    if (typeof server !== 'string') throw body.refuse('Each of nameservers must be a string.');
    const data = encodeName(parseFullName(server));
    return [{ name: zone, type: Type.NS, ttl: NAME_SERVER_TTL, data }];
  });
  if (text !== '' && listed.length > 0) throw body.refuse('Give either rrsets or zone, not both.');

  function* given() {
    yield* readZoneFile({ path: 'zone', text }, { zone, defaultTtl: record_ttl });
    yield* itemsOf('rrsets', listed);
  }
  return new ZoneSource(zone, function* () {
    for (const item of given()) {
      const isOwnNs =
        item.kind === 'record' && item.record.type === Type.NS && item.record.name === zone;
      if (isOwnNs && servers.length > 0)
        throw body.refuse("Give either nameservers or the zone's own NS records, not both.");
      yield item;
    }
    yield* itemsOf('nameservers', servers);
  });
}

function readRecords(value: unknown, index: number): ResourceRecord[] {
  const rrset = new RRsetInput(value, index);
  const { name, type, fields } = rrset;
  if (isDnssecType(type)) throw fields.refuse('The DNS server manages the DNSSEC records itself.');
  return (rrset.newValues() ?? fields.missing('records')).map((data) => ({
    ...{ name, type, data },
    ttl: rrset.ttl() ?? fields.missing('ttl'),
  }));
}

/** Errors then name a list's entry as they name a file's line. */
function* itemsOf(path: string, entries: readonly ResourceRecord[][]): Generator<ZoneFileItem> {
  for (const [index, records] of entries.entries())
    for (const record of records) yield { kind: 'record', record, path, line: index + 1 };
}
