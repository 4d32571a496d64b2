import { parseAddress, type Address, type Family } from '../../dns/address.js';
import { Type } from '../../dns/record.js';
import { GatewayError } from '../../errors/gateway-error.js';
import type { AddressChanges, FamilyChange } from '../../model/request.js';
import type { Parameters } from '../server/parameters.js';
import {
  ADDRESS_PARAMETERS,
  readRequested,
  type AddressValue,
  type Requested,
} from './address-values.js';
import { refuseMisspelt } from './misspellings.js';

/** Whoever sent a request. */
export interface Sender {
  readonly client: Address;
  /** Throws if `client` may be a proxy's address, which must not be published. */
  checkClient(): void;
}

interface AddressRules {
  readonly sender: Sender;
  readonly hostCount: number;
  /** `missing_address`, for the classic URLs. The other protocols always keep an absent family. */
  readonly missing?: 'clear' | 'keep';
  /** The behaviour of dyndns.pl 1.0, for requests that use `key=`. */
  readonly absentIsAuto?: boolean;
  readonly replaceTypes?: readonly number[];
}

const KEEP = { action: 'keep' } as const;
const AUTO = { action: 'auto' } as const;
const REMOVE = { action: 'remove' } as const;

/** Works out what a request asks for each address family. docs/http.md has the table. */
export function readAddresses(parameters: Parameters, rules: AddressRules): AddressChanges {
  const { sender, missing = 'keep', replaceTypes = [] } = rules;
  const requested = readRequested(parameters);
  const nothingRequested = isBlank(requested[4]) && isBlank(requested[6]);

  const statesAddress = [requested[4], requested[6]].some(
    (value) => !isBlank(value) && value?.action !== 'auto',
  );
  if (!statesAddress && parameters.has('txt')) throw new GatewayError('text-misplaced');

  const absent = (family: Family): AddressValue => {
    if (requested.hasPrefix) return KEEP;
    if (rules.absentIsAuto || (missing === 'keep' && nothingRequested)) return AUTO;
    const listed = replaceTypes.includes(family === 4 ? Type.A : Type.AAAA);
    return missing === 'clear' && listed ? REMOVE : KEEP;
  };
  const resolveEmpty = (family: Family, other: Family): AddressValue => {
    const value = requested[family] ?? absent(family);
    if (value.action !== 'empty') return value;
    const otherValue = requested[other];
    if (otherValue && setsAddress(resolve(otherValue, other, rules))) return REMOVE;
    if (missing === 'clear') throw new GatewayError('address-empty');
    return absent(family);
  };

  const [value4, value6] = [resolveEmpty(4, 6), resolveEmpty(6, 4)];
  const changes = { ipv4: resolve(value4, 4, rules), ipv6: resolve(value6, 6, rules) };
  const askedForAuto = value4.action === 'auto' || value6.action === 'auto';
  if (askedForAuto && !setsAddress(changes.ipv4) && !setsAddress(changes.ipv6)) {
    sender.checkClient();
    throw new GatewayError('auto-wrong-family');
  }
  refuseMisspelt(parameters, ADDRESS_PARAMETERS, (text) =>
    wouldBeIgnored(text, requested, changes),
  );
  return changes;
}

/** Whether the value of an unknown parameter asks for something that the update would not do. */
function wouldBeIgnored(text: string, requested: Requested, changes: AddressChanges): boolean {
  const nothingRequested = isBlank(requested[4]) && isBlank(requested[6]);
  const address = parseAddress(text.split(/[,/]/, 1)[0]?.trim() ?? '');
  if (!address)
    return (
      /^auto$/i.test(text) &&
      nothingRequested &&
      !setsAddress(changes.ipv4) &&
      !setsAddress(changes.ipv6)
    );
  const change = address.family === 4 ? changes.ipv4 : changes.ipv6;
  if (change.action === 'set' && change.addresses.some((each) => each.text === address.text))
    return false;
  return nothingRequested || (change.action === 'remove' && isBlank(requested[address.family]));
}

function isBlank(value: AddressValue | undefined): boolean {
  return value === undefined || value.action === 'empty';
}

function resolve(
  value: AddressValue,
  family: Family,
  { sender, hostCount }: AddressRules,
): FamilyChange {
  if (value.action === 'placeholder') throw new GatewayError('address-placeholder');
  if (value.action === 'auto' && sender.client.family === family) {
    sender.checkClient();
    return { action: 'set', addresses: [sender.client] };
  }
  // Several hosts cannot all mean one address.
  if (value.action === 'move' && hostCount > 1) return { ...value, mayBeAddress: false };
  return value.action === 'auto' || value.action === 'empty' ? KEEP : value;
}

function setsAddress({ action }: FamilyChange): boolean {
  return action === 'set' || action === 'move';
}
