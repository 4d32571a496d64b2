import type { Name } from '../../dns/name.js';
import type { NameChange } from '../../model/change.js';
import { ADDRESS_TYPES, textsIn, type RRsets } from '../../model/rrsets.js';

interface DeviceItem {
  readonly host: Name;
  readonly zone: Name | null;
}

/** What a notice of each type says. A webhook has it as its `data`, so only add to it. */
export interface NoticeItems {
  'device.silent': DeviceItem & { readonly last_seen: string; readonly silent_for: number };
  'device.back': DeviceItem & { readonly last_seen: string; readonly was: 'silent' | 'failing' };
  'device.failing': DeviceItem & {
    readonly reason: string;
    readonly client: string | null;
    readonly count: number;
  };
  'device.expiring': DeviceItem & { readonly expires: string };
  'device.expired': DeviceItem;
  'device.address': DeviceItem & { readonly before: string[]; readonly after: string[] };
  'records.changed': {
    readonly event: number;
    readonly zone: Name;
    readonly actor: string | null;
    readonly via: string | null;
    readonly outcome: string;
    readonly change_count: number;
    readonly names: readonly Name[];
  };
  'account.changed': {
    readonly actor: string | null;
    readonly action: string;
    readonly account?: string;
    readonly key?: Name;
    readonly count?: number;
  };
  'server.down': { readonly server: string };
  'server.up': { readonly server: string };
  'sync.failed': { readonly zone: Name | null; readonly error: string };
}

const MAX_ERROR_LENGTH = 1000;

export function syncItem(zone: Name | null, error: string): NoticeItems['sync.failed'] {
  return { zone, error: error.slice(0, MAX_ERROR_LENGTH) };
}

/** Empty if the addresses stay the same. */
export function addressItem(zone: Name, change: NameChange): NoticeItems['device.address'][] {
  const [before, after] = [addressesIn(change.before), addressesIn(change.after)];
  return before.join() === after.join() ? [] : [{ host: change.name, zone, before, after }];
}

function addressesIn(rrsets: RRsets): string[] {
  return ADDRESS_TYPES.flatMap((type) => textsIn(rrsets, type));
}
