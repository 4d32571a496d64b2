import { isWithin, type Name } from '../../dns/name.js';
import type { ZoneFileItem } from '../../dns/zone-file/reader.js';
import type { Problem } from '../../errors/gateway-error.js';
import { outOfZone, recordError } from '../../model/problem.js';
import { ZoneContent } from '../../model/zone-content.js';

/** The records that a file or a database wants a zone to hold. */
export class ZoneSource {
  readonly content = new ZoneContent();
  readonly warnings: Problem[] = [];

  /** Throws with all the errors that there are. `read` is called again to find a problem's line. */
  constructor(
    zone: Name,
    private readonly read: () => Iterable<ZoneFileItem>,
  ) {
    const errors: Problem[] = [];
    for (const item of read()) {
      if (item.kind !== 'record') {
        const list = item.kind === 'error' ? errors : this.warnings;
        list.push({ place: placeOf(item), message: item.message });
        continue;
      }
      const { name, type } = item.record;
      if (isWithin(name, zone)) this.content.add(item.record);
      else errors.push({ place: placeOf(item), name, type, message: outOfZone(zone) });
    }
    if (errors.length > 0) throw recordError('invalid', errors);
  }

  /** The problems, each with the place of its RRset's first record if the source has one. */
  locate(problems: readonly Problem[]): Problem[] {
    const places = new Map<string, string | undefined>();
    const keyOf = ({ name, type }: Pick<Problem, 'name' | 'type'>) => `${name ?? ''} ${type ?? ''}`;
    for (const problem of problems) if (!problem.place) places.set(keyOf(problem), undefined);
    for (const item of places.size > 0 ? this.read() : []) {
      const key = item.kind === 'record' ? keyOf(item.record) : '';
      if (places.has(key)) places.set(key, places.get(key) ?? placeOf(item));
    }
    return problems.map((problem) => {
      const place = places.get(keyOf(problem));
      return place === undefined ? problem : { ...problem, place };
    });
  }
}

function placeOf({ path, line }: ZoneFileItem): string {
  return `${path}:${line}`;
}
