import type { Settings } from '../../config/keywords.js';
import { isEncodable, isWithin, ROOT, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { type UpdateRecord, requireValue } from '../../dns/update.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Caller } from '../../primary/caller.js';
import type { Alias } from '../../primary/lookup.js';
import type { Primaries } from '../../primary/primaries.js';
import { lookupAt, signedOrNot } from '../../primary/zone-probe.js';
import { requireVisible } from './planner/to-update.js';

/** One step of a chain, and what is known of it. */
export interface Link extends Alias {
  zone?: Name;
  /** `wildcard`: only a query confirms it, and a wildcard would produce the same answer. */
  proof?: 'prerequisite' | 'query' | 'wildcard' | undefined;
}

/** The chain of aliases from a name, with at most `expand_cnames` links. */
export class AliasChain {
  readonly links: Link[] = [];

  constructor(
    private readonly start: Name,
    private readonly maxLinks: number,
  ) {}

  get end(): Name {
    return this.links.at(-1)?.target ?? this.start;
  }

  /** The names that turned out to be aliases, in order. */
  get aliases(): Name[] {
    return this.links.map(({ name }) => name);
  }

  /** Throws if the chain must not be followed to its end. */
  check(): void {
    if (this.links.length === 0) return;
    const { aliases, end } = this;
    const refuse = (reason: 'alias-loop' | 'alias-chain' | 'host-invalid') =>
      new GatewayError(reason, { detail: `${[...aliases, end].join(' -> ')}.` });
    if (aliases.includes(end)) throw refuse('alias-loop');
    if (aliases.length > this.maxLinks) throw refuse('alias-chain');
    if (!isReachable(end)) throw refuse('host-invalid');
  }

  /** Adds a link and checks the chain. */
  follow(alias: Alias): void {
    this.links.push(alias);
    this.check();
  }
}

/** Whether an alias's target is a name that the gateway can send. */
export function isReachable(target: Name): boolean {
  return target !== ROOT && isEncodable(target);
}

/** The name that an update of the host would change. A CNAME that may be a wildcard's is not followed. */
export function followAliases(
  primaries: Primaries,
  host: Name,
  { settings, keys }: { settings: Settings; keys: readonly TsigKey[] },
): Promise<Name> {
  return signedOrNot(keys, async (signers) => {
    const chain = new AliasChain(host, settings.expand_cnames);
    for (;;) {
      const lookup = lookupAt(primaries.require(chain.end), signers);
      const { alias } = await lookup.read(chain.end, [Type.CNAME]);
      if (alias === undefined || (await lookup.mayBeSynthesised(alias.record))) return chain.end;
      chain.follow(alias);
    }
  });
}

/** Prerequisites which say that the link is stored in the zone, and served from it. */
export function requireLink({ record }: Link, zone: Name): UpdateRecord[] {
  const { name, type, data } = record;
  const visible = requireVisible(name, zone);
  // No NS can stand beside a CNAME.
  return [requireValue(name, type, data), ...(type === Type.CNAME ? visible.slice(1) : visible)];
}

/** Whether the link may lie in the zone, so that an update of that zone can require it. */
export function mayLieIn(link: Link, zone: Name): boolean {
  return link.zone === undefined ? isWithin(link.record.name, zone) : link.zone === zone;
}

/**
 * Verifies a link, and returns how. A prerequisite is best, since it checks the stored record and
 * matches no wildcard. If the zone takes no updates from this caller, a new signed query is used.
 */
export async function proveLink(
  caller: Caller,
  link: Link,
): Promise<{ holds: boolean; proof: Link['proof']; zone: Name }> {
  const { name, target, record } = link;
  const lookup = caller.lookup(name);
  const zone = await lookup.zoneOf(record.name);
  const holds = await caller.confirm(name, zone, requireLink(link, zone));
  if (holds !== undefined) return { holds, proof: 'prerequisite', zone };
  const { alias } = await lookup.read(name, [Type.CNAME]);
  const proof = (await lookup.mayBeSynthesised(record)) ? 'wildcard' : 'query';
  return { holds: alias?.target === target, proof, zone };
}
