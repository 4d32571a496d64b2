import {
  applyPrefix,
  decodeAddress,
  isPublishable,
  networkOf,
  prefixContains,
  type Address,
  type Prefix,
} from '../../../dns/address.js';
import { encodeText, Type, type Bytes } from '../../../dns/record.js';
import { GatewayError } from '../../../errors/gateway-error.js';
import type { AddressChanges, FamilyChange, Intent } from '../../../model/request.js';
import { ADDRESS_TYPES, rrsetOf, valuesIn, withRRset, type RRsets } from '../../../model/rrsets.js';
import type { StampKind, Stamps } from '../../../model/stamps.js';
import { sameData, UNSEEN } from './host-records.js';

export interface PlanRules {
  readonly stamps: Stamps;
  readonly replaceTypes: readonly number[];
  readonly refusedRanges: readonly Prefix[];
  readonly ttl: number;
  readonly now: number;
  /**
   * Set if the stored stamp is unknown, or if an unanswered update may still reach the server. A
   * different stamp makes that update fail its prerequisites.
   */
  readonly needsNewStamp: boolean;
}

/** What a name should hold, and what to tell the caller once the server has confirmed it. */
export interface HostPlan {
  /** The types that the intent is about. Others stay as they are. */
  readonly types: readonly number[];
  readonly before: RRsets;
  /** It is `before` itself if nothing needs writing. */
  readonly after: RRsets;
  readonly ttl: number;
  /** A new stamp alone is no change. */
  readonly changed: boolean;
  /** The addresses that the intent sets, IPv4 first. */
  readonly addresses: readonly string[];
  /** It is thrown only after the server has confirmed the records that it depends on. */
  readonly failure?: GatewayError;
}

type Wanted = Map<number, readonly Bytes[]>;

// A resolver that holds on to an old challenge fails the next order.
const MAX_CHALLENGE_TTL = 60;

/** Computes the records that a name with `current` should have after the intent. */
export function planHostChange(intent: Intent, current: RRsets, rules: PlanRules): HostPlan {
  switch (intent.kind) {
    case 'update':
      return planUpdate(intent, current, rules);
    case 'delete':
      return planDelete(rules.replaceTypes, current, rules);
    case 'offline':
      return planDelete([...rules.replaceTypes, ...ADDRESS_TYPES], current, rules);
    case 'present':
    case 'cleanup': {
      const value = encodeText(intent.value);
      const values = valuesIn(current, Type.TXT).filter((other) => other !== value);
      if (intent.kind === 'present') values.push(value);
      const wanted = new Map([[Type.TXT, values]]);
      const ttl = Math.min(rules.ttl, MAX_CHALLENGE_TTL);
      return planOf(wanted, current, { ttl, changed: differs(wanted, current) });
    }
  }
}

/** Whether the intent builds on values that are not known. A plain replacement does not. */
export function needsUnseenValues(intent: Intent, current: RRsets): boolean {
  const isUnseen = (type: number) => valuesIn(current, type).includes(UNSEEN);
  if (intent.kind === 'update') return intent.ipv6.action === 'move' && isUnseen(Type.AAAA);
  return (intent.kind === 'present' || intent.kind === 'cleanup') && isUnseen(Type.TXT);
}

function planUpdate(intent: Intent & AddressChanges, current: RRsets, rules: PlanRules): HostPlan {
  const { host, ipv4, ipv6 } = intent;
  const { ttl, stamps, now } = rules;
  const refusing = (failure: GatewayError): HostPlan => {
    const untouched = new Map([[Type.AAAA, valuesIn(current, Type.AAAA)]]);
    return { ...planOf(untouched, current, { ttl, changed: false }), failure };
  };
  const wanted: Wanted = new Map();
  const addresses: string[] = [];
  for (const type of ADDRESS_TYPES) {
    const values = familyValues(type === Type.A ? ipv4 : ipv6, valuesIn(current, type));
    if (!values) continue;
    for (const address of values) checkPublishable(address, rules);
    wanted.set(
      type,
      values.map(({ bytes }) => bytes),
    );
    addresses.push(...values.map(({ text }) => text));
  }
  if (ipv6.action === 'move') {
    if (ipv6.mayBeAddress && !addresses.includes(ipv6.prefix.address.text))
      return refusing(ambiguous(ipv6.prefix));
    if (addresses.length === 0)
      return refusing(new GatewayError('no-ipv6-address', { detail: `The host is ${host}.` }));
  }
  for (const type of rules.replaceTypes) {
    if (!ADDRESS_TYPES.includes(type) && type !== Type.TXT) wanted.set(type, []);
  }

  const { own, dropsOthers } = classifyTexts(current, rules);
  const changed = differs(wanted, current) || dropsOthers;
  const only = !changed && own.length === 1 ? stamps.read(own[0] as Bytes) : undefined;
  const stampStays = only !== undefined && stamps.isFresh(only, now);
  wanted.set(
    Type.TXT,
    stampStays && !rules.needsNewStamp
      ? valuesIn(current, Type.TXT)
      : restamped(current, 'update', rules),
  );
  return planOf(wanted, current, { ttl, changed, addresses });
}

function familyValues(
  change: FamilyChange,
  current: readonly Bytes[],
): readonly Address[] | undefined {
  switch (change.action) {
    case 'keep':
      return undefined;
    case 'remove':
      return [];
    case 'set':
      return change.addresses;
    case 'move':
      return [...new Set(current.map((bytes) => applyPrefix(change.prefix, bytes)))]
        .sort()
        .map(decodeAddress);
  }
}

function checkPublishable(address: Address, { refusedRanges }: PlanRules): void {
  const refuse = (reason: 'address-reserved' | 'address-refused') =>
    new GatewayError(reason, { detail: `The address is ${address.text}.` });
  // The values that prove a right by being deleted are among these.
  if (!isPublishable(address)) throw refuse('address-reserved');
  if (refusedRanges.some((range) => prefixContains(range, address)))
    throw refuse('address-refused');
}

function ambiguous(prefix: Prefix): GatewayError {
  const detail = `Send ${prefix.address.text} to set the address, or ${networkOf(prefix).text}/${prefix.length} to change only the prefix.`;
  return new GatewayError('address-ambiguous', { detail });
}

function planDelete(types: readonly number[], current: RRsets, rules: PlanRules): HostPlan {
  const wanted: Wanted = new Map(
    types.filter((type) => type !== Type.TXT).map((type) => [type, []]),
  );
  const { own, dropsOthers } = classifyTexts(current, rules);
  const changed =
    differs(wanted, current) ||
    dropsOthers ||
    own.some((data) => rules.stamps.kindOf(data) === 'update');
  wanted.set(
    Type.TXT,
    changed || rules.needsNewStamp
      ? restamped(current, 'delete', rules)
      : valuesIn(current, Type.TXT),
  );
  return planOf(wanted, current, { ttl: rules.ttl, changed });
}

/** Our own stamps at the name, and whether `replace_rr` takes any other TXT value away. */
function classifyTexts(current: RRsets, { stamps, replaceTypes }: PlanRules) {
  const texts = valuesIn(current, Type.TXT);
  const own = texts.filter((data) => stamps.kindOf(data));
  return { own, dropsOthers: own.length < texts.length && replaceTypes.includes(Type.TXT) };
}

/** The name's TXT values with a new stamp in place of any old ones. */
function restamped(current: RRsets, kind: StampKind, rules: PlanRules): Bytes[] {
  const { stamps, replaceTypes, now, needsNewStamp } = rules;
  const texts = valuesIn(current, Type.TXT);
  const kept = replaceTypes.includes(Type.TXT) ? [] : texts.filter((data) => !stamps.kindOf(data));
  const stamp = stamps.create(kind, now);
  if (stamp === undefined) return kept;
  if (needsNewStamp && texts.includes(stamp))
    return restamped(current, kind, { ...rules, now: now + 1000 });
  return [...kept, stamp];
}

/** Whether reaching `wanted` takes any write. */
function differs(wanted: Wanted, current: RRsets): boolean {
  for (const [type, values] of wanted) if (!sameData(values, valuesIn(current, type))) return true;
  return false;
}

function planOf(
  wanted: Wanted,
  before: RRsets,
  { ttl, changed, addresses = [] }: { ttl: number; changed: boolean; addresses?: string[] },
): HostPlan {
  const types: number[] = [];
  const writes = changed || differs(wanted, before);
  let after = before;
  wanted.forEach((values, type) => {
    types.push(type);
    const old = rrsetOf(before, type);
    if (!writes || (!old && values.length === 0)) return;
    // TXT values are written one by one, and only a new one gives its TTL to the others.
    const keepsTtl = old && type === Type.TXT && values.every((data) => old.values.includes(data));
    after = withRRset(after, type, { type, ttl: keepsTtl ? old.ttl : ttl, values });
  });
  return { types, before, after, ttl, changed, addresses };
}
