import type { Settings } from '../../config/keywords.js';
import { shown } from '../../dns/bad-record.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import type { ZoneFileItem } from '../../dns/zone-file/reader.js';
import { failedError, usageError } from '../../errors/gateway-error.js';
import type { Table } from './drivers.js';
import { prepareQuery } from './queries.js';
import { readRecords } from './rows.js';
import { Snapshot, TIME_LIMITS, type TimeLimits } from './snapshot.js';

/** The wanted zones and records, all as they were when the source was opened. */
export interface SqlSource {
  /** `errors` has a sentence for each row that names no zone. Rejects if the query fails. */
  zones(): Promise<{ zones: Name[]; errors: string[] }>;
  /** A bad row is an error item. Rejects if the query fails, and other zones can still be read. */
  records(zone: Name): Promise<Iterable<ZoneFileItem>>;
  close(): Promise<void>;
}

type SqlSettings = Pick<Settings, 'sql_url' | 'sql_zones_query' | 'sql_records_query'>;

interface ZoneList {
  /** How the database writes each zone, since it may tell `Example.org.` from `example.org`. */
  readonly spellings: Map<Name, Set<string>>;
  readonly errors: string[];
}

/** Every failure, here and in the source, is a `GatewayError` that holds no password. */
export async function openSqlSource(
  settings: SqlSettings,
  limits: Partial<TimeLimits> = {},
): Promise<SqlSource> {
  const database = settings.sql_url;
  if (!database)
    throw usageError(
      'sql_url is not set: add a line such as `sql_url = mysql://user:password@host/database` to the settings.',
    );
  const zonesQuery = prepareQuery('sql_zones_query', settings.sql_zones_query, database.kind);
  const recordsQuery = prepareQuery('sql_records_query', settings.sql_records_query, database.kind);
  const snapshot = await Snapshot.open(database, { ...TIME_LIMITS, ...limits });
  let list: Promise<ZoneList> | undefined;
  const listZones = () =>
    (list ??= snapshot.select('sql_zones_query', zonesQuery.text, []).then(readZoneList));

  return {
    async zones() {
      const { spellings, errors } = await listZones();
      return { zones: [...spellings.keys()], errors };
    },
    async records(zone) {
      // Whoever always names the zones needs no working query to list them.
      const listed = await listZones().catch(() => undefined);
      const [spelling = zone, other] = listed?.spellings.get(zone) ?? [];
      if (other !== undefined)
        throw failedError(
          `The database has both ${shown(spelling)} and ${shown(other)}. Write the zone in one way.`,
        );
      const values = Array<string>(recordsQuery.parameters).fill(spelling);
      return readRecords(
        await snapshot.select('sql_records_query', recordsQuery.text, values),
        zone,
      );
    },
    close: () => snapshot.close(),
  };
}

function readZoneList({ columns, rows }: Table): ZoneList {
  const column = columns.length === 1 ? 0 : columns.findIndex((name) => /^name$/i.test(name));
  if (column === -1)
    throw usageError('sql_zones_query must give one column, or one that is called name.');
  const list: ZoneList = { spellings: new Map(), errors: [] };
  for (const [index, row] of rows.entries()) {
    const text = String(row[column] ?? '');
    const zone = parseZoneName(text.trim());
    if (zone === undefined)
      list.errors.push(`sql_zones_query, row ${index + 1}: ${shown(text)} is not a zone's name.`);
    else list.spellings.set(zone, (list.spellings.get(zone) ?? new Set<string>()).add(text));
  }
  return list;
}
