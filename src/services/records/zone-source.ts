import { isWithin, type Name } from '../../dns/name.js';
import type { ZoneFileItem } from '../../dns/zone-file/reader.js';
import { GatewayError, type Problem } from '../../errors/gateway-error.js';
import { outOfZone, recordError } from '../../model/problem.js';
import { ZoneContent } from '../../model/zone-content.js';
import { formatCount } from '../../util/wording.js';
import { forEachYielding, mapYielding } from '../../util/yielding.js';

// Sizes are counted after $GENERATE. Planning and applying take about four times as much memory.
const MAX_REQUEST_MIB = 32;
const MAX_TOTAL_MIB = 48;
const BYTES_PER_RECORD = 100;
// The work on one name cannot pause.
const MAX_RECORDS_PER_NAME = 1000;

/** Reads a file or a database from its start. It is called again to find a problem's line. */
export type SourceReader = () => Iterable<ZoneFileItem | undefined>;

/** The records that a file or a database wants a zone to hold. */
export class ZoneSource {
  readonly content = new ZoneContent();
  readonly warnings: Problem[] = [];

  private constructor(private readonly reader: SourceReader) {}

  /** Throws with all of the source's errors. `onItem` may throw to stop sooner. */
  static async read(
    zone: Name,
    reader: SourceReader,
    onItem?: (item: ZoneFileItem, content: ZoneContent) => void,
  ): Promise<ZoneSource> {
    const source = new ZoneSource(reader);
    const errors: Problem[] = [];
    await forEachYielding(reader(), (item) => {
      if (!item) return;
      onItem?.(item, source.content);
      if (item.kind !== 'record') {
        const list = item.kind === 'error' ? errors : source.warnings;
        list.push({ place: placeOf(item), message: item.message });
        return;
      }
      const { name, type } = item.record;
      if (isWithin(name, zone)) source.content.add(item.record);
      else errors.push({ place: placeOf(item), name, type, message: outOfZone(zone) });
    });
    if (errors.length > 0) throw recordError('invalid', errors);
    return source;
  }

  /** Adds to each problem the place of its RRset's first record, if the source has one. */
  async locate(problems: readonly Problem[]): Promise<Problem[]> {
    const places = new Map<string, string | undefined>();
    const keyOf = ({ name, type }: Pick<Problem, 'name' | 'type'>) => `${name ?? ''} ${type ?? ''}`;
    await forEachYielding(problems, (each) => each.place ?? places.set(keyOf(each), undefined));
    await forEachYielding(places.size > 0 ? this.reader() : [], (item) => {
      if (item?.kind !== 'record') return;
      const key = keyOf(item.record);
      if (places.has(key)) places.set(key, places.get(key) ?? placeOf(item));
    });
    return mapYielding(problems, (problem) => {
      const place = places.get(keyOf(problem));
      return place === undefined ? problem : { ...problem, place };
    });
  }
}

/** Limits the sources that come over HTTP, each by itself and all together. Commands have no such limit. */
export class SourceBudget {
  private total = 0;

  /** Reads a source, which counts against the budget until `work` ends. */
  async use<T>(
    { zone, reader, maxRecords }: { zone: Name; reader: SourceReader; maxRecords?: number },
    work: (source: ZoneSource) => Promise<T>,
  ): Promise<T> {
    const recordsAt = new Map<Name, number>();
    let [size, records] = [0, 0];
    const count = (item: ZoneFileItem, content: ZoneContent) => {
      const { name, data } = item.kind === 'record' ? item.record : { data: item.message };
      const bytes = BYTES_PER_RECORD + (name?.length ?? 0) + data.length;
      size += bytes;
      this.total += bytes;
      if (size > MAX_REQUEST_MIB * 2 ** 20)
        throw overLimit(`${MAX_REQUEST_MIB} MiB of records, which is about 250,000 short ones`);
      if (this.total > MAX_TOTAL_MIB * 2 ** 20)
        throw new GatewayError('overloaded', { detail: 'Other large zones are being imported.' });
      if (name === undefined) return;
      if (++records > (maxRecords ?? Infinity))
        throw overLimit(`${formatCount(records - 1)} records`);
      if (!content.has(name)) return;
      const atName = (recordsAt.get(name) ?? 1) + 1;
      if (atName > MAX_RECORDS_PER_NAME)
        throw overLimit(`${formatCount(MAX_RECORDS_PER_NAME)} records at one name, ${name}`);
      recordsAt.set(name, atName);
    };
    try {
      const source = await ZoneSource.read(zone, reader, count);
      recordsAt.clear();
      return await work(source);
    } finally {
      this.total -= size;
    }
  }
}

function overLimit(limit: string): GatewayError {
  const message = `The zone is over the limit of ${limit}. For a larger one, use dyndns zone apply.`;
  return recordError('invalid', message);
}

function placeOf({ path, line }: ZoneFileItem): string {
  return `${path}:${line}`;
}
