import type { Name } from '../../dns/name.js';
import { Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { GatewayError, toStandardError } from '../../errors/gateway-error.js';
import type { DdnsRequest } from '../../model/request.js';
import { collectRRsets, textsIn, valuesIn } from '../../model/rrsets.js';
import { isOverdue, type HostState } from '../../model/stamps.js';
import type { PrimaryContext } from '../../primary/context.js';
import { Lookup } from '../../primary/lookup.js';
import { AliasChain } from './alias-chain.js';

export interface HostView {
  readonly host: Name;
  /** The name that holds the records, which aliases may have led to. */
  readonly name: Name;
  readonly aliases: readonly Name[];
  readonly ipv4: readonly string[];
  readonly ipv6: readonly string[];
  /** The shortest TTL of the addresses. */
  readonly ttl: number | undefined;
  readonly state: HostState;
  readonly overdue: boolean;
}

const VIEW_TYPES = [Type.A, Type.AAAA, Type.TXT];

/**
 * Reads a host from the DNS server. A device is read with the gateway's key, and so in the view
 * that updates reach. No login is needed, so any other name is read without a key.
 */
export async function viewHost(
  context: PrimaryContext,
  request: DdnsRequest,
  host: Name,
): Promise<HostView> {
  const keys = context.keyFinder.variantsOf(context.ownKey);
  if (keys.length > 0) {
    // The trace would show the names that are not to be disclosed.
    const untraced = { ...request, trace: undefined };
    const signed = await readHost(context, untraced, { host, keys }).catch((error: unknown) => {
      if (toStandardError(error).kind === 'unavailable') throw error;
    });
    if (signed && signed.state.status !== 'static') {
      request.trace?.push(`${signed.name} was read with the gateway's key`);
      return signed;
    }
  }
  return readHost(context, request, { host, keys: [] });
}

async function readHost(
  context: PrimaryContext,
  request: DdnsRequest,
  { host, keys }: { host: Name; keys: readonly TsigKey[] },
): Promise<HostView> {
  const chain = new AliasChain(host, context.settings.expand_cnames);
  for (;;) {
    const name = chain.end;
    const lookup = new Lookup(context.primaries.require(name), request, { keys });
    const { alias, exists, answers } = await lookup.read(name, VIEW_TYPES);
    if (alias !== undefined) {
      chain.follow(alias);
      continue;
    }
    if (!exists) throw new GatewayError('no-such-host', { detail: `${name} does not exist.` });
    const records = collectRRsets(answers, name, VIEW_TYPES);
    const ttls = answers
      .filter(({ type }) => type === Type.A || type === Type.AAAA)
      .map(({ ttl }) => ttl);
    const now = context.clock();
    const state = context.stamps.classify(valuesIn(records, Type.TXT), now);
    return {
      host,
      name,
      aliases: chain.aliases,
      ipv4: textsIn(records, Type.A),
      ipv6: textsIn(records, Type.AAAA),
      ttl: ttls.length > 0 ? Math.min(...ttls) : undefined,
      state,
      overdue: isOverdue(state, now),
    };
  }
}
