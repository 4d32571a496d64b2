import { parseAddress, type Address, type Family } from '../../dns/address.js';
import { Type } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { AddressChanges, FamilyChange } from '../../model/request.js';
import type { Parameters } from '../server/parameters.js';
import { ADDRESS_PARAMETERS, readWords, type Said, type Word } from './address-words.js';
import { refuseMisspelt } from './misspellings.js';

/** Whoever sent a request. */
export interface Sender {
  readonly client: Address;
  /** Throws if `client` may be a proxy's address, which must not be published. */
  checkClient(): void;
}

export interface AddressRules {
  readonly sender: Sender;
  readonly hostCount: number;
  readonly missing: 'clear' | 'keep';
  /** As dyndns.pl 1.0 had it, in requests that use `key=`. */
  readonly absentIsAuto: boolean;
  readonly replaceTypes: readonly number[];
}

const KEEP = { action: 'keep' } as const;
const AUTO = { action: 'auto' } as const;
const REMOVE = { action: 'remove' } as const;

/** Works out what a request asks for each address family. docs/http.md has the table. */
export function readAddresses(parameters: Parameters, rules: AddressRules): AddressChanges {
  const { sender, missing } = rules;
  const said = readWords(parameters);
  const nothingSaid = isBlank(said[4]) && isBlank(said[6]);

  const statesAddress = [said[4], said[6]].some(
    (word) => !isBlank(word) && word?.action !== 'auto',
  );
  if (!statesAddress && parameters.has('txt')) throw new GatewayError('text-misplaced');

  const absent = (family: Family): Word => {
    if (said.hasPrefix) return KEEP;
    if (rules.absentIsAuto || (missing === 'keep' && nothingSaid)) return AUTO;
    const listed = rules.replaceTypes.includes(family === 4 ? Type.A : Type.AAAA);
    return missing === 'clear' && listed ? REMOVE : KEEP;
  };
  const resolveEmpty = (family: Family, other: Family): Word => {
    const word = said[family] ?? absent(family);
    if (word.action !== 'empty') return word;
    const otherWord = said[other];
    if (otherWord && sets(resolve(otherWord, other, rules))) return REMOVE;
    if (missing === 'clear') throw new GatewayError('address-empty');
    return absent(family);
  };

  const [word4, word6] = [resolveEmpty(4, 6), resolveEmpty(6, 4)];
  const changes = { ipv4: resolve(word4, 4, rules), ipv6: resolve(word6, 6, rules) };
  const askedForAuto = word4.action === 'auto' || word6.action === 'auto';
  if (askedForAuto && !sets(changes.ipv4) && !sets(changes.ipv6)) {
    sender.checkClient();
    throw new GatewayError('auto-wrong-family');
  }
  refuseMisspelt(parameters, ADDRESS_PARAMETERS, (value) => isOverruled(value, said, changes));
  return changes;
}

/** For the dialects that keep an absent family whatever `missing_address` says. */
export function readAddressesKeeping(
  parameters: Parameters,
  rules: Pick<AddressRules, 'sender' | 'hostCount'>,
): AddressChanges {
  const { sender, hostCount } = rules;
  return readAddresses(parameters, {
    sender,
    hostCount,
    missing: 'keep',
    absentIsAuto: false,
    replaceTypes: [],
  });
}

/** Whether this value, under a name that we do not know, asks for something else than the defaults do. */
function isOverruled(value: string, said: Said, changes: AddressChanges): boolean {
  const nothingSaid = isBlank(said[4]) && isBlank(said[6]);
  const address = parseAddress(value.split(/[,/]/, 1)[0]?.trim() ?? '');
  if (!address)
    return /^auto$/i.test(value) && nothingSaid && !sets(changes.ipv4) && !sets(changes.ipv6);
  const change = address.family === 4 ? changes.ipv4 : changes.ipv6;
  if (change.action === 'set' && change.addresses.some(({ text }) => text === address.text))
    return false;
  return nothingSaid || (change.action === 'remove' && isBlank(said[address.family]));
}

function isBlank(word: Word | undefined): boolean {
  return word === undefined || word.action === 'empty';
}

function resolve(word: Word, family: Family, { sender, hostCount }: AddressRules): FamilyChange {
  if (word.action === 'placeholder') throw new GatewayError('address-placeholder');
  if (word.action === 'auto' && sender.client.family === family) {
    sender.checkClient();
    return { action: 'set', addresses: [sender.client] };
  }
  // Several hosts cannot all mean one address.
  if (word.action === 'move' && hostCount > 1) return { ...word, mayBeAddress: false };
  return word.action === 'auto' || word.action === 'empty' ? KEEP : word;
}

function sets({ action }: FamilyChange): boolean {
  return action === 'set' || action === 'move';
}
