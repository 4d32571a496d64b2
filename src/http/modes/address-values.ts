import {
  applyPrefix,
  decodeAddress,
  isHostPart,
  isUnspecified,
  networkOf,
  parseAddress,
  parsePrefix,
  type Address,
  type Family,
  type Prefix,
} from '../../dns/address.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { isPlaceholder, type FamilyChange } from '../../model/request.js';
import type { Parameters } from '../server/parameters.js';

/** What one parameter asks for an address family. */
export type AddressValue =
  | FamilyChange
  | { readonly action: 'auto' }
  | { readonly action: 'empty' }
  | { readonly action: 'placeholder' };

/** What all parameters together ask for each family. */
export interface Requested extends Partial<Record<Family, AddressValue>> {
  /** IPv6 came with a prefix length, as from a device that updates a whole network. */
  hasPrefix: boolean;
}

type Move = Extract<AddressValue, { action: 'move' }>;

interface Item {
  readonly family?: Family;
  readonly value: AddressValue;
}

interface Families {
  readonly accepts: readonly Family[];
  /** The families that `auto` stands for. Other keywords stand for the first. */
  readonly auto: readonly Family[];
}

const IPV4_ONLY: Families = { accepts: [4], auto: [4] };
const IPV6_ONLY: Families = { accepts: [6], auto: [6] };
const PARAMETER_FAMILIES = Object.entries<Families>({
  ip: { accepts: [4, 6], auto: [4] },
  myip: { accepts: [4, 6], auto: [4, 6] },
  ipv4addr: IPV4_ONLY,
  ipv4: IPV4_ONLY,
  myipv4: IPV4_ONLY,
  ipv6addr: IPV6_ONLY,
  ipv6: IPV6_ONLY,
  ip6: IPV6_ONLY,
  myipv6: IPV6_ONLY,
  myip6: IPV6_ONLY,
});
const PREFIX_PARAMETERS = ['ipv6prefix', 'ip6lanprefix'];

export const ADDRESS_PARAMETERS = [
  ...PARAMETER_FAMILIES.map(([name]) => name),
  ...PREFIX_PARAMETERS,
];

const MAX_ADDRESSES = 16;
const SUBNET_LENGTH = 64;
// If a family is given twice, the more definite value wins.
const PRECEDENCE = { set: 5, move: 5, remove: 5, auto: 4, keep: 3, placeholder: 2, empty: 1 };

/** Merges the address parameters by family, and refuses contradictions. */
export function readRequested(parameters: Parameters): Requested {
  const requested: Requested = { hasPrefix: false };
  const moves: Move[] = [];
  for (const [name, families] of PARAMETER_FAMILIES) {
    if (!parameters.has(name)) continue;
    for (const text of parameters.all([name])) {
      requested.hasPrefix ||= /:[^,]*\//.test(text);
      for (const [family, value] of readValue(text, families)) {
        if (value.action === 'move') moves.push(value);
        else merge(requested, family, value);
      }
    }
  }
  const nonPrefixes: AddressValue[] = [];
  for (const text of parameters.all(PREFIX_PARAMETERS)) {
    const prefix = text.includes('/') ? readPrefix(text.trim()) : undefined;
    if (prefix) moves.push({ action: 'move', prefix, mayBeAddress: false });
    else nonPrefixes.push(parseItem(text).value);
  }
  if (moves.length > 0) mergePrefix(requested, moves);
  for (const value of nonPrefixes) mergeMissingPrefix(requested, value);
  return requested;
}

function merge(requested: Requested, family: Family, value: AddressValue): void {
  const earlier = requested[family];
  const lead = PRECEDENCE[value.action] - (earlier ? PRECEDENCE[earlier.action] : 0);
  if (lead > 0) requested[family] = value;
  else if (lead === 0 && earlier && canonicalText(value) !== canonicalText(earlier))
    throw new GatewayError('address-conflict');
}

function canonicalText(value: AddressValue): string {
  if (value.action === 'move') return `${value.prefix.address.text}/${value.prefix.length}`;
  return value.action === 'set'
    ? value.addresses
        .map(({ text }) => text)
        .sort()
        .join()
    : value.action;
}

/** A prefix moves the host, unless the request gives the host bits too. */
function mergePrefix(requested: Requested, moves: readonly Move[]): void {
  if (new Set(moves.map(canonicalText)).size > 1) throw new GatewayError('address-conflict');
  const move = moves.at(-1) as Move;
  const hostParts = hostPartsOf(requested[6]);
  const fits = (address: Address) => isUnspecified(networkOf({ ...move.prefix, address }));
  requested.hasPrefix = true;
  if (hostParts?.every(fits)) {
    const addresses = hostParts.map(({ bytes }) => decodeAddress(applyPrefix(move.prefix, bytes)));
    requested[6] = { action: 'set', addresses };
  } else {
    merge(requested, 6, move);
  }
}

/** Handles the value that a device sends in a prefix parameter when it has no prefix. */
function mergeMissingPrefix(requested: Requested, value: AddressValue): void {
  if (hostPartsOf(requested[6])) delete requested[6];
  if (value.action === 'placeholder' || value.action === 'keep') merge(requested, 6, value);
  else if (value.action !== 'empty') throw new GatewayError('address-invalid');
  // That must not wipe the AAAA records: their host bits are kept nowhere else.
  else if (requested[4]?.action === 'set' || requested[4]?.action === 'auto')
    merge(requested, 6, { action: 'keep' });
  else if (!requested[6] || requested[6].action === 'empty')
    throw new GatewayError('address-empty');
}

function hostPartsOf(value: AddressValue | undefined): readonly Address[] | undefined {
  return value?.action === 'set' && value.addresses.every(isHostPart) ? value.addresses : undefined;
}

function readValue(text: string, { accepts, auto }: Families): [Family, AddressValue][] {
  const items = joinAddresses(text.split(',').map(parseItem));
  if (items.length > accepts.length) throw new GatewayError('address-invalid');
  return items.flatMap(({ family, value }, position) => {
    if (family && !accepts.includes(family)) throw new GatewayError('address-invalid');
    // In a pair, a keyword stands for the other family than its neighbour's.
    const neighbour = items[1 - position]?.family;
    const implied = neighbour
      ? accepts.filter((other) => other !== neighbour)
      : accepts.slice(position, position + 1);
    const families = family
      ? [family]
      : value.action === 'auto' && items.length === 1
        ? auto
        : implied;
    return families.map((each): [Family, AddressValue] => [each, value]);
  });
}

/** Joins a family's addresses into one item, at the position of the first. */
function joinAddresses(items: Item[]): Item[] {
  if (items.length === 1) return items;
  const joined: Item[] = [];
  const lists: Record<Family, Address[]> = { 4: [], 6: [] };
  for (const { family, value } of items) {
    if (!family || value.action !== 'set') {
      joined.push({ ...(family && { family }), value });
      continue;
    }
    const addresses = lists[family];
    if (addresses.length === 0) joined.push({ family, value: { action: 'set', addresses } });
    addresses.push(
      ...value.addresses.filter(({ text }) => !addresses.some((each) => each.text === text)),
    );
    if (addresses.length > MAX_ADDRESSES) throw new GatewayError('address-conflict');
  }
  return joined;
}

function parseItem(item: string): Item {
  const text = item.trim();
  const address = parseAddress(text) ?? parseFullLength(text);
  if (address) {
    const { family } = address;
    return {
      family,
      value: isUnspecified(address)
        ? { action: 'remove' }
        : { action: 'set', addresses: [address] },
    };
  }
  if (text === '') return { value: { action: 'empty' } };
  if (/^auto$/i.test(text)) return { value: { action: 'auto' } };
  if (/^(keep|preserve)$/i.test(text)) return { value: { action: 'keep' } };
  if (isPlaceholder(text)) return { value: { action: 'placeholder' } };
  const prefix = readPrefix(text);
  const hasHostBits = networkOf(prefix).text !== prefix.address.text;
  const mayBeAddress = hasHostBits && prefix.length >= SUBNET_LENGTH;
  return { family: 6, value: { action: 'move', prefix, mayBeAddress } };
}

/** An address with `/32` or `/128`. */
function parseFullLength(text: string): Address | undefined {
  const { address, length } = parsePrefix(text) ?? {};
  return address && length === address.bytes.length * 8 && !isUnspecified(address)
    ? address
    : undefined;
}

function readPrefix(text: string): Prefix {
  const prefix = parsePrefix(text);
  if (prefix?.address.family === 6 && !isUnspecified(networkOf(prefix))) return prefix;
  throw new GatewayError('address-invalid');
}
