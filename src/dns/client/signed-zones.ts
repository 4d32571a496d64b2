import { LRUCache } from 'lru-cache';
import { isStandardError } from '../../errors/gateway-error.js';
import type { Name } from '../name.js';
import { Type } from '../record.js';
import { keyIdentity } from '../tsig-key.js';
import type { DnsClient, Signing } from './client.js';

const MAX_ENTRIES = 4096;
const SIGNED_FOR_MS = 60_000;
// A zone can become signed at any moment. Under load the next answer is there before the last runs out.
const UNSIGNED_FOR_MS = 100;
const ASK_AGAIN_AFTER_MS = 40;

/** What is known of a zone in the view of one key. */
interface ZoneState {
  unsignedAt: number;
  answer?: Promise<boolean> | undefined;
}

/**
 * Finds out which of a server's zones have DNSSEC. It has to query: with inline signing,
 * prerequisites see the zone as it is before signing.
 */
export class SignedZones {
  private readonly signed = new LRUCache<Name, true>({ max: MAX_ENTRIES, ttl: SIGNED_FOR_MS });
  private readonly states = new LRUCache<string, ZoneState>({ max: MAX_ENTRIES });

  constructor(private readonly client: DnsClient) {}

  has(zone: Name): boolean {
    return this.signed.size > 0 && this.signed.has(zone);
  }

  /** Whether the server has just said that the zone has no DNSKEY, in the view of this key. */
  async isUnsigned(zone: Name, signing: Signing): Promise<boolean> {
    const id = `${zone} ${keyIdentity(signing.key)}`;
    const state = this.states.get(id) ?? { unsignedAt: -Infinity };
    this.states.set(id, state);
    const now = performance.now();
    const age = now - state.unsignedAt;
    if (age < ASK_AGAIN_AFTER_MS) return true;
    state.answer ??= this.ask(zone, signing).then((isUnsigned) => {
      state.unsignedAt = isUnsigned ? now : -Infinity;
      state.answer = undefined;
      return isUnsigned;
    });
    return age < UNSIGNED_FOR_MS || state.answer;
  }

  private async ask(zone: Name, signing: Signing): Promise<boolean> {
    const question = { name: zone, type: Type.DNSKEY };
    try {
      const { rcode, authoritative, answers } =
        (await this.client.signedQuery(question, signing)).reply ??
        (await this.client.query(question, signing));
      if (answers.some(({ type }) => type === Type.DNSKEY)) this.signed.set(zone, true);
      return rcode === 'NOERROR' && authoritative && answers.length === 0;
    } catch (error) {
      if (isStandardError(error)) return false;
      throw error;
    }
  }
}
