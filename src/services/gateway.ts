import { hkdfSync } from 'node:crypto';
import { Snapshots } from '../mirror/snapshots.js';
import { AccountService } from './accounts/account-service.js';
import type { Account } from './accounts/accounts-file.js';
import { searchFile, type FieldSearch } from './accounts/field-search.js';
import type { AccountLogin, SignInRequest } from './accounts/logins.js';
import { DdnsService, type DdnsOptions } from './ddns/ddns.js';
import { hasDeviceKey, KeyService } from './devices/device-keys.js';
import { Devices } from './devices/devices.js';
import { silenceLimitsReader } from './devices/silence-limits.js';
import { History } from './history/history.js';
import type { Recorder } from './history/recording/recorder.js';
import { RequestRecorder } from './history/recording/requests.js';
import { Undo } from './history/undo.js';
import { Notifier } from './notify/notifier.js';
import { Records } from './records/records.js';
import type { ZonesOptions } from './zones/zone-checks.js';
import { Zones } from './zones/zones.js';

export type GatewayOptions = Omit<DdnsOptions, 'journal'> &
  ZonesOptions & {
    /** Without it, the history is off. Whoever opens it closes it. */
    readonly recorder?: Recorder | undefined;
  };

/** All operations: those of devices, and those of editors and admins. */
export class Gateway extends DdnsService {
  readonly records: Records;
  readonly snapshots: Snapshots;
  readonly zones: Zones;
  readonly accounts: AccountService;
  readonly keys: KeyService;
  readonly devices: Devices;
  readonly history: History;
  readonly undo: Undo;
  readonly notifier: Notifier;
  /** Gets each device request and sign-in once it is answered, if the history is on. */
  readonly requests: RequestRecorder | undefined;
  private readonly search: FieldSearch;

  constructor(options: GatewayOptions) {
    super({ ...options, journal: options.recorder });
    const { context } = this;
    const { builtin, recorder } = options;
    const snapshots = (this.snapshots = new Snapshots(context));
    this.listeners.unshift((event) => {
      // A device's change shows in the zone's serial, which each reading of a snapshot checks.
      const isEdit = event.kind === 'records' && event.cause === 'edit';
      if (isEdit || event.kind === 'zone') snapshots.forget(event.zone);
    });
    const records = (this.records = new Records(context, () => this.zones.list()));
    const zones = (this.zones = new Zones(context, records, options));
    const accounts = (this.accounts = new AccountService(context));
    const keys = (this.keys = new KeyService(context, builtin));
    this.search = options.accounts ?? searchFile(context.settings.users_file);
    const silenceLimits = silenceLimitsReader(this.search, context.settings.keys_file);
    this.devices = new Devices(context, {
      records,
      snapshots,
      zones,
      accounts,
      keys,
      silenceLimits,
    });

    if (recorder) this.listeners.push(recorder.onChange);
    const history = (this.history = new History(context, zones, recorder));
    this.undo = new Undo(context, history, records);
    this.notifier = new Notifier(context, history, () => this.accountsWithMail());
    this.requests =
      recorder &&
      new RequestRecorder(recorder, {
        account: (name) => this.account(name),
        hasKey: hasDeviceKey(options.settings),
        zones: () => zones.list(),
      });
  }

  /** The account whose password this is, of any role. Anything else is a failed login. */
  signIn(request: SignInRequest, login: AccountLogin): Promise<Account> {
    return this.logins.signIn(request, login);
  }

  /** An account as the file now has it. */
  async account(name: string): Promise<Account | undefined> {
    return this.options.accounts?.find(name);
  }

  /** The accounts that are not those of devices, as the file now has them. */
  async editorsAndAdmins(): Promise<Account[]> {
    return (await this.options.accounts?.editorsAndAdmins()) ?? [];
  }

  /** It is the same array for as long as the accounts file is unchanged. */
  accountsWithMail(): Promise<readonly (Account & { mail: string })[]> {
    return this.search.withField('mail') as Promise<(Account & { mail: string })[]>;
  }

  /** A key for one purpose (RFC 5869). All gateways with the same TSIG key derive the same. */
  deriveKey(purpose: string): Buffer | undefined {
    const secret = this.options.ownKey?.secret;
    return secret && Buffer.from(hkdfSync('sha256', secret, '', purpose, 32));
  }
}
