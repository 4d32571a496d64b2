import type { Settings } from '../../config/keywords.js';
import { isEncodable, ROOT, type Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Alias } from '../../primary/lookup.js';
import type { Primaries } from '../../primary/primaries.js';
import { lookupAt, signedOrNot } from '../../primary/zone-probe.js';

/** One step of a chain, and what is known of it. */
export interface Link extends Alias {
  zone?: Name;
  /** `wildcard`: only a query vouches for it, and a wildcard would give the same answer. */
  proof?: 'prerequisite' | 'query' | 'wildcard' | undefined;
}

/** The way from a name through its aliases, held to `expand_cnames`. */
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
