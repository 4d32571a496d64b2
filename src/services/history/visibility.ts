import { isWildcard, isWithin, parentOf, type Name } from '../../dns/name.js';
import { editorCovers, mayRead } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { Source } from '../../store/event-reads.js';
import { accountKey, belowKey, nameKey } from '../../store/event-rules.js';
import type { EventRow } from '../../store/schema.js';
import type { Details } from './stored-events.js';

/** What one reader may see of the history: what is at the names that they may see today, and their own. */
export class Visibility {
  readonly seesAll: boolean;

  /** `zones` are those that the reader may see. */
  constructor(
    readonly principal: Principal,
    private readonly zones: readonly Name[],
  ) {
    this.seesAll = principal.role === 'admin';
  }

  /** The index ranges that hold all that an editor may see. */
  sources(): Source[] {
    const { name, patterns } = this.principal;
    return [
      ...accountSources(name),
      ...this.zones.flatMap((zone): Source[] =>
        this.hasAllBelow(zone) ? [{ by: 'zone', value: zone }] : nameSources(zone),
      ),
      ...patterns.flatMap((pattern): Source[] =>
        isWildcard(pattern)
          ? [{ by: 'key', value: belowKey(parentOf(pattern)) }]
          : nameSources(pattern),
      ),
    ];
  }

  /** The keys of the parts that can hold anything for the reader. Undefined means all parts. */
  partKeys(zone: Name): string[] | undefined {
    if (this.seesAll || this.hasAllBelow(zone)) return undefined;
    return this.sources().flatMap((source) => (source.by === 'key' ? source.value : []));
  }

  seesRRset(zone: Name, name: Name, type: number): boolean {
    const { principal, zones } = this;
    return (
      editorCovers(principal, name) ||
      (zones.includes(zone) && mayRead(principal, zone, name, type))
    );
  }

  /** Whether the name can have any event for the reader. */
  seesName(name: Name): boolean {
    return editorCovers(this.principal, name) || this.zones.includes(name);
  }

  /** An event's details as far as the reader may see them, or undefined. For its changes, ask `seesRRset`. */
  detailsOf({ kind, name, actor, change_count }: EventRow, details: Details): Details | undefined {
    if (this.seesAll) return details;
    const { principal } = this;
    const covers = (text: string | null | undefined) =>
      !!text && editorCovers(principal, text as Name);
    if (kind === 'gap') return {};
    if (kind === 'zone') return this.zones.includes(name as Name) ? details : undefined;
    if (kind === 'account') {
      if (details.account === principal.name) return details;
      const patterns = details.role === 'device' ? (details.patterns?.filter(covers) ?? []) : [];
      return patterns.length > 0 ? { ...details, patterns } : undefined;
    }
    // The events that another account has undone may be at any name.
    if (name === null && change_count > 0) return actor === principal.name ? details : {};
    if (name === null ? actor !== principal.name : !covers(name)) return undefined;
    return details.asked && !covers(details.asked) ? { ...details, asked: '' } : details;
  }

  private hasAllBelow(zone: Name): boolean {
    return this.principal.patterns.some(
      (pattern) => isWildcard(pattern) && isWithin(zone, parentOf(pattern)),
    );
  }
}

export function nameSources(name: Name): Source[] {
  return [
    { by: 'name', value: name },
    { by: 'key', value: nameKey(name) },
  ];
}

export function accountSources(account: string): Source[] {
  return [
    { by: 'actor', value: account },
    { by: 'key', value: accountKey(account) },
  ];
}
