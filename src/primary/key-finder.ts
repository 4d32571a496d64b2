import { LRUCache } from 'lru-cache';
import type { Name } from '../dns/name.js';
import { ALGORITHMS, type Algorithm, type TsigKey } from '../dns/tsig-key.js';
import { NO_UPDATE } from '../dns/update.js';
import type { RequestContext } from '../model/request.js';
import type { KeyCandidates, OwnKey } from './authentication.js';
import type { Primary } from './primaries.js';

const MAX_REMEMBERED = 131_072;

/** Finds the name and algorithm under which the DNS server knows a secret. Devices seldom send them. */
export class KeyFinder {
  /** Positions in the list of candidates, for those whose first is not the right one. */
  private readonly found = new LRUCache<string, number>({
    maxSize: MAX_REMEMBERED,
    sizeCalculation: () => 1,
  });

  constructor(private readonly algorithms: readonly Algorithm[]) {}

  /** The key to try first. */
  likeliest(candidates: KeyCandidates): TsigKey | undefined {
    const keys = this.enumerate(candidates);
    const position = this.positionOf(candidates);
    for (let skipped = 0; skipped < position; skipped++) keys.next();
    return keys.next().value;
  }

  /** Every key that the candidates could mean, the likeliest first. */
  inOrder(candidates: KeyCandidates): TsigKey[] {
    const keys = [...this.enumerate(candidates)];
    return [...keys.splice(this.positionOf(candidates), 1), ...keys];
  }

  /** The same for one key, whose algorithm may not be stated. */
  variantsOf(key: OwnKey | undefined): TsigKey[] {
    return key ? this.inOrder({ signers: [key], secret: key.secret }) : [];
  }

  private positionOf(candidates: KeyCandidates): number {
    return this.found.size > 0 ? (this.found.get(identify(candidates)) ?? 0) : 0;
  }

  private *enumerate({ signers, secret }: KeyCandidates): Generator<TsigKey, undefined> {
    if (!secret) return;
    // tsig-keygen makes a secret as long as its digest.
    const fitting = this.algorithms.find(
      (algorithm) => ALGORITHMS[algorithm].size === secret.length,
    );
    for (const { name, algorithm: stated } of signers) {
      const first = stated ?? fitting;
      if (first) yield { name, algorithm: first, secret };
      if (stated) continue;
      for (const algorithm of this.algorithms) {
        if (algorithm !== first) yield { name, algorithm, secret };
      }
    }
  }

  /**
   * Signs an empty UPDATE with each candidate until the reply is signed, whatever its rcode. If
   * none is, returns the server's rejections as text for the log.
   */
  async search(
    candidates: KeyCandidates,
    { primary, zone, request }: { primary: Primary; zone: Name; request: RequestContext },
  ): Promise<TsigKey | string> {
    const rejections = new Map<Name, string>();
    for (const [position, key] of [...this.enumerate(candidates)].entries()) {
      // BADSIG means that name and algorithm are right and the secret is not.
      if (rejections.get(key.name) === 'BADSIG') continue;
      const result = await primary.client.sendUpdate(zone, NO_UPDATE, {
        key,
        deadline: request.deadline,
      });
      if (result.signed) {
        if (position === 0) this.found.delete(identify(candidates));
        else this.found.set(identify(candidates), position);
        return key;
      }
      rejections.set(key.name, result.rejection);
    }
    if (rejections.size === 0) return 'the secret is not base64, or the user is not a key name';
    return [...rejections].map(describeRejection).join('; ');
  }
}

function identify({ signers, secret }: KeyCandidates): string {
  return [secret?.length, ...signers.flatMap(({ name, algorithm }) => [name, algorithm])].join(' ');
}

function describeRejection([name, rejection]: [Name, string]): string {
  if (rejection === 'BADSIG') return `wrong secret for key ${name} (BADSIG)`;
  // People swap the user and password fields, so a name that could be a secret is not logged.
  const key = /^[a-z0-9_-]+(\.[a-z0-9_-]+)+$/.test(name)
    ? `key ${name}`
    : 'the key named by the user';
  return `the DNS server does not accept ${key} (${rejection})`;
}
