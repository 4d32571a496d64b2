import { isHostPart } from '../../dns/address-ranges.js';
import {
  applyPrefix,
  decodeAddress,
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
import { type Parameters } from '../server/parameters.js';

/** What a parameter says about a family. */
export type Word =
  | FamilyChange
  | { readonly action: 'auto' }
  | { readonly action: 'empty' }
  | { readonly action: 'placeholder' };

/** What all parameters say together. */
export interface Said extends Partial<Record<Family, Word>> {
  /** IPv6 came with a prefix length, as from a device that speaks for a whole network. */
  hasPrefix: boolean;
}

type Move = Extract<Word, { action: 'move' }>;

interface Item {
  readonly family?: Family;
  readonly word: Word;
}

interface Spelling {
  readonly accepts: readonly Family[];
  /** The families that `auto` stands for. Other words stand for the first. */
  readonly auto: readonly Family[];
}

const IPV4_ONLY: Spelling = { accepts: [4], auto: [4] };
const IPV6_ONLY: Spelling = { accepts: [6], auto: [6] };
const SPELLINGS = Object.entries<Spelling>({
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

export const ADDRESS_PARAMETERS = [...SPELLINGS.map(([name]) => name), ...PREFIX_PARAMETERS];

const MAX_ADDRESSES = 16;
const SUBNET_LENGTH = 64;
// Where a family is spoken of twice, the more definite word counts.
const PRECEDENCE = { set: 5, move: 5, remove: 5, auto: 4, keep: 3, placeholder: 2, empty: 1 };

/** Gathers what the parameters say of each family, and refuses what contradicts itself. */
export function readWords(parameters: Parameters): Said {
  const said: Said = { hasPrefix: false };
  const moves: Move[] = [];
  for (const [name, spelling] of SPELLINGS) {
    if (!parameters.has(name)) continue;
    for (const value of parameters.all([name])) {
      said.hasPrefix ||= /:[^,]*\//.test(value);
      for (const [family, word] of readValue(value, spelling)) {
        if (word.action === 'move') moves.push(word);
        else say(said, family, word);
      }
    }
  }
  const standIns: Word[] = [];
  for (const value of parameters.all(PREFIX_PARAMETERS)) {
    const prefix = value.includes('/') ? readPrefix(value.trim()) : undefined;
    if (prefix) moves.push({ action: 'move', prefix, mayBeAddress: false });
    else standIns.push(parseItem(value).word);
  }
  if (moves.length > 0) sayPrefix(said, moves);
  for (const word of standIns) sayNoPrefix(said, word);
  return said;
}

function say(said: Said, family: Family, word: Word): void {
  const earlier = said[family];
  const lead = PRECEDENCE[word.action] - (earlier ? PRECEDENCE[earlier.action] : 0);
  if (lead > 0) said[family] = word;
  else if (lead === 0 && earlier && spell(word) !== spell(earlier))
    throw new GatewayError('address-conflict');
}

function spell(word: Word): string {
  if (word.action === 'move') return `${word.prefix.address.text}/${word.prefix.length}`;
  return word.action === 'set'
    ? word.addresses
        .map(({ text }) => text)
        .sort()
        .join()
    : word.action;
}

/** A prefix moves the host, unless the request gives the host bits too. */
function sayPrefix(said: Said, moves: readonly Move[]): void {
  if (new Set(moves.map(spell)).size > 1) throw new GatewayError('address-conflict');
  const move = moves.at(-1) as Move;
  const hostParts = hostPartsOf(said[6]);
  const fits = (address: Address) => isUnspecified(networkOf({ ...move.prefix, address }));
  said.hasPrefix = true;
  if (hostParts?.every(fits)) {
    const addresses = hostParts.map(({ bytes }) => decodeAddress(applyPrefix(move.prefix, bytes)));
    said[6] = { action: 'set', addresses };
  } else {
    say(said, 6, move);
  }
}

/** Takes what stands in a prefix parameter when the device has no prefix. */
function sayNoPrefix(said: Said, word: Word): void {
  if (hostPartsOf(said[6])) delete said[6];
  if (word.action === 'placeholder' || word.action === 'keep') say(said, 6, word);
  else if (word.action !== 'empty') throw new GatewayError('address-invalid');
  // That must not wipe the AAAA records: their host bits are kept nowhere else.
  else if (said[4]?.action === 'set' || said[4]?.action === 'auto')
    say(said, 6, { action: 'keep' });
  else if (!said[6] || said[6].action === 'empty') throw new GatewayError('address-empty');
}

function hostPartsOf(word: Word | undefined): readonly Address[] | undefined {
  return word?.action === 'set' && word.addresses.every(isHostPart) ? word.addresses : undefined;
}

function readValue(value: string, { accepts, auto }: Spelling): [Family, Word][] {
  const items = joinAddresses(value.split(',').map(parseItem));
  if (items.length > accepts.length) throw new GatewayError('address-invalid');
  return items.flatMap(({ family, word }, position) => {
    if (family && !accepts.includes(family)) throw new GatewayError('address-invalid');
    // In a pair, a word stands for the family that its neighbour is not.
    const neighbour = items[1 - position]?.family;
    const implied = neighbour
      ? accepts.filter((other) => other !== neighbour)
      : accepts.slice(position, position + 1);
    const families = family
      ? [family]
      : word.action === 'auto' && items.length === 1
        ? auto
        : implied;
    return families.map((each): [Family, Word] => [each, word]);
  });
}

/** Makes one item of a family's addresses, in the place of the first. */
function joinAddresses(items: Item[]): Item[] {
  if (items.length === 1) return items;
  const joined: Item[] = [];
  const lists: Record<Family, Address[]> = { 4: [], 6: [] };
  for (const { family, word } of items) {
    if (!family || word.action !== 'set') {
      joined.push({ ...(family && { family }), word });
      continue;
    }
    const addresses = lists[family];
    if (addresses.length === 0) joined.push({ family, word: { action: 'set', addresses } });
    addresses.push(
      ...word.addresses.filter(({ text }) => !addresses.some((each) => each.text === text)),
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
      word: isUnspecified(address) ? { action: 'remove' } : { action: 'set', addresses: [address] },
    };
  }
  if (text === '') return { word: { action: 'empty' } };
  if (/^auto$/i.test(text)) return { word: { action: 'auto' } };
  if (/^(keep|preserve)$/i.test(text)) return { word: { action: 'keep' } };
  if (isPlaceholder(text)) return { word: { action: 'placeholder' } };
  const prefix = readPrefix(text);
  const hasHostBits = networkOf(prefix).text !== prefix.address.text;
  const mayBeAddress = hasHostBits && prefix.length >= SUBNET_LENGTH;
  return { family: 6, word: { action: 'move', prefix, mayBeAddress } };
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
