import type { Name } from '../dns/name.js';
import type { TsigKey } from '../dns/tsig-key.js';
import type { UpdateRecord } from '../dns/update.js';
import { hasCode } from '../errors/gateway-error.js';
import type { DdnsRequest } from '../model/request.js';
import type { Authentication } from './authentication.js';
import type { PrimaryContext } from './context.js';
import { Lookup } from './lookup.js';
import type { Primary } from './primaries.js';
import { SignedChannel } from './signed-channel.js';

interface CallerOptions {
  readonly request: DdnsRequest;
  readonly auth: Authentication;
  /** What a key is called when the request names none. */
  readonly defaultKeyNames: readonly Name[];
}

// Other failures may be temporary, so they must not make us trust a query in place of a
// prerequisite.
const CLOSED_TO_CALLER = [
  'login-failed',
  'own-key-rejected',
  'no-such-zone',
  'no-updates',
] as const;

/** Sends updates and queries with one request's credentials. */
export class Caller {
  private readonly channels: SignedChannel[] = [];
  private lookups: Map<Primary, Lookup> | undefined;

  constructor(
    private readonly context: PrimaryContext,
    private readonly options: CallerOptions,
  ) {}

  /** The channel for updates of a name in this zone. */
  channel(name: Name, zone: Name): SignedChannel {
    const { request, auth, defaultKeyNames } = this.options;
    const primary = this.context.primaries.require(name);
    let channel = this.channels.find((each) => each.zone === zone && each.primary === primary);
    if (!channel) {
      const candidates = auth.keys(defaultKeyNames);
      channel = new SignedChannel(this.context, { primary, zone, request, auth, candidates });
      this.channels.push(channel);
    }
    return channel;
  }

  /**
   * Signs queries so that they reach the same view as the caller's updates. The gateway's key is
   * the fallback, because a key that is named after an alias's target is unknown until the alias
   * has been read.
   */
  lookup(name: Name): Lookup {
    const { primaries, keyFinder, ownKey } = this.context;
    const { auth, defaultKeyNames } = this.options;
    const primary = primaries.require(name);
    let lookup = this.lookups?.get(primary);
    if (!lookup) {
      const proven = this.channels.find((each) => each.primary === primary)?.provenKey;
      const callers = proven ? [proven] : keyFinder.inOrder(auth.keys(defaultKeyNames));
      lookup = this.lookupWith(primary, { callers, own: keyFinder.variantsOf(ownKey) });
      (this.lookups ??= new Map()).set(primary, lookup);
    }
    return lookup;
  }

  /** Like `lookup`, but tries only the likeliest form of each key. A server logs every one it rejects. */
  quickLookup(name: Name): Lookup {
    const { primaries, keyFinder, ownKey } = this.context;
    const { auth, defaultKeyNames } = this.options;
    const caller = keyFinder.likeliest(auth.keys(defaultKeyNames));
    const own = ownKey && keyFinder.likeliest({ signers: [ownKey], secret: ownKey.secret });
    return this.lookupWith(primaries.require(name), {
      callers: caller ? [caller] : [],
      own: own ? [own] : [],
    });
  }

  /**
   * Whether the prerequisites hold. Returns undefined if the zone takes no updates from this
   * caller.
   */
  async confirm(
    name: Name,
    zone: Name,
    prerequisites: readonly UpdateRecord[],
  ): Promise<boolean | undefined> {
    try {
      const outcome = await this.channel(name, zone).test(prerequisites);
      return outcome === 'refused' ? undefined : outcome === 'applied';
    } catch (error) {
      if (hasCode(error, ...CLOSED_TO_CALLER)) return undefined;
      throw error;
    }
  }

  private lookupWith(primary: Primary, { callers, own }: Record<'callers' | 'own', TsigKey[]>) {
    const { request, auth } = this.options;
    return new Lookup(primary, request, {
      keys: [...callers, ...own],
      diagnosed: callers,
      onSigned(key, { rcode }) {
        if (callers.includes(key)) auth.accepted();
        else if (rcode !== 'REFUSED') auth.usedGatewayKey();
      },
    });
  }
}
