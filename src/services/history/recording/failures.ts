import { LRUCache } from 'lru-cache';
import { closestZone, isWildcard, isWithin, type Name } from '../../../dns/name.js';
import { GatewayError, hasCode, isClientError } from '../../../errors/gateway-error.js';
import { patternsCover } from '../../../model/policy.js';
import type { Principal } from '../../../model/principal.js';
import type { NewEvent } from '../../../store/event-writes.js';
import type { HostFailure } from '../../../store/hosts.js';
import { nearestWord } from '../../../util/spelling.js';
import type { Account } from '../../accounts/accounts-file.js';
import type { DeviceQueue } from './device-queue.js';
import type { FinishedRequest } from './finished-request.js';
import { mayBeSecret, safeAgent } from './secrets.js';
import { newEvent, type Details, type LoginFault } from '../stored-events.js';

/** What shows that a typed name is that of an account or a host, and so no secret. */
export interface KnownNames {
  account(name: string): Promise<Account | undefined>;
  hasKey(name: string): boolean;
  zones(): Promise<readonly Name[]>;
}

/** How a request failed for one of its hosts, or without any. */
export interface Failure {
  readonly request: FinishedRequest;
  readonly time: number;
  readonly error: GatewayError;
  readonly host: Name | undefined;
  /** Who it is, if the login was accepted. */
  readonly principal?: Principal | undefined;
}

/** An account or a key that exists. */
interface Login {
  readonly name: string;
  /** The names or patterns of its devices. A key that is not named after a host has none. */
  readonly hosts: readonly Name[];
  covers(host: Name): boolean;
}

const MAX_COMPARED_PATTERNS = 50;
const ZONES_KEPT_MS = 2000;

/** Finds the device that a failed request belongs to, and records the failure there. */
export class FailureRecorder {
  private readonly zones = new LRUCache<'all', Promise<Set<Name>>>({ max: 1, ttl: ZONES_KEPT_MS });

  constructor(
    private readonly queue: DeviceQueue,
    private readonly known: KnownNames,
  ) {}

  /** A failure belongs to the host that it names, unless its login is that of another device. */
  async record(failure: Failure): Promise<void> {
    const { request, time, host } = failure;
    const zones = await this.currentZones();
    const login = await this.loginOf(failure, zones);
    // Without a user, the key that is named after the host is tried.
    const fault = loginFault(failure, !!login || (!!host && this.known.hasKey(host)));
    if (fault === 'unknown-user') this.queue.addUnknownLogin(request.client, time);

    const isOtherHost = !!host && !!login && !login.covers(host);
    const details = { ...detailsOf(failure, isOtherHost), login: fault };
    const rowsAt = (name: Name | undefined) =>
      rowsOf(failure, { actor: login?.name, details, name, zones });
    const ofLogin = login && rowsAt(nearestHost(login, host));

    if (!host || isOtherHost) {
      // A device whose other hosts have worked in the same request is not failing.
      const hasWorked = request.results.some(({ result }) => !(result instanceof GatewayError));
      if (ofLogin) this.queue.addFailure(ofLogin.event, hasWorked ? undefined : ofLogin.failure);
      return;
    }
    const ofHost = rowsAt(host);
    if (await this.isKnownHost(host, failure, login))
      this.queue.addFailure(ofHost.event, ofHost.failure);
    else this.queue.addUnverified({ ...ofHost, otherwise: ofLogin?.event });
  }

  /** The login that was accepted, or else the one that was typed if it exists. */
  private async loginOf(failure: Failure, zones: Set<Name>): Promise<Login | undefined> {
    const { request, principal, error } = failure;
    const { user } = request.credentials;
    const acceptedKey = principal?.kind === 'key' ? request.key : undefined;
    const account = !acceptedKey && !!user && (await this.known.account(user));
    if (account) {
      const covers = (host: Name) => patternsCover(account, host);
      return { name: account.name, hosts: account.patterns, covers };
    }

    const key = (acceptedKey ?? user?.toLowerCase().replace(/\.$/, '')) as Name | undefined;
    if (!key) return undefined;
    const isOfHost =
      this.known.hasKey(key) || (!!acceptedKey && !zones.has(key) && !!closestZone(key, zones));
    if (!isOfHost) return acceptedKey ? { name: key, hosts: [], covers: () => true } : undefined;
    // Only the DNS server knows a key's rights, and it may grant more than the key's own name.
    const mayCoverMore = !!acceptedKey && !isAboutHost(error);
    return { name: key, hosts: [key], covers: (host) => mayCoverMore || isWithin(host, key) };
  }

  /** Any other name is recorded only if the store has it already. */
  private async isKnownHost(host: Name, failure: Failure, login: Login | undefined) {
    const { request, principal, error } = failure;
    if (login?.hosts.includes(host) || this.known.hasKey(host)) return true;
    if (principal && !isAboutHost(error) && !mayBeSecret(host, request.credentials.secret))
      return true;
    return (await this.known.account(host))?.patterns.includes(host) === true;
  }

  private currentZones(): Promise<Set<Name>> {
    const known = this.zones.get('all');
    if (known) return known;
    const zones = this.known.zones().then(
      (all) => new Set(all),
      () => new Set<Name>(),
    );
    this.zones.set('all', zones);
    return zones;
  }
}

/** Whether the error says that the host does not exist, or is not the caller's. */
function isAboutHost(error: GatewayError): boolean {
  return hasCode(
    error,
    'no-right',
    'no-such-zone',
    'no-zone-rule',
    'wrong-zone',
    'required-missing',
  );
}

function loginFault({ request, error }: Failure, exists: boolean): LoginFault | undefined {
  if (!hasCode(error, 'login-failed', 'throttled')) return undefined;
  if (!request.credentials.secret) return 'no-credentials';
  return exists ? 'wrong-password' : 'unknown-user';
}

/** Of a login's hosts, the one that was most likely meant. */
function nearestHost({ hosts }: Login, asked: Name | undefined): Name | undefined {
  if (!asked || hosts.length < 2) return hosts[0];
  return nearestWord(asked, hosts.slice(0, MAX_COMPARED_PATTERNS)).nearest as Name;
}

function detailsOf(failure: Failure, isOtherHost: boolean): Details {
  const { request, time, error, host, principal } = failure;
  const { secret } = request.credentials;
  const shownHost = !host || mayBeSecret(host, secret) ? '' : host;
  const [, address] = /^The address is (\S+)\.$/.exec(error.detail ?? '') ?? [];
  return {
    agent: safeAgent(request.agent, secret),
    protocol: request.protocol,
    // With a wrong password, the right one could be what was typed as the host.
    asked: principal && isOtherHost ? shownHost : undefined,
    address: error.kind === 'bad-address' ? address : undefined,
    until: error.code === 'throttled' ? time + (error.retryAfterSeconds ?? 0) * 1000 : undefined,
  };
}

interface Attribution {
  readonly actor: string | undefined;
  readonly details: Details;
  readonly name: Name | undefined;
  readonly zones: Set<Name>;
}

/** The event, and what marks the host as failing. */
function rowsOf(
  { request, time, error }: Failure,
  { actor, details, name, zones }: Attribution,
): { event: NewEvent; failure: HostFailure | undefined } {
  const { via, client, isChallenge } = request;
  const { reason } = error;
  const zone = (name && closestZone(name, zones)) ?? null;
  const event: NewEvent = {
    ...newEvent('failure', time, { name: actor ?? '', via, client }),
    ...{ name: name ?? null, zone, reason, failed: 1 },
    action: isChallenge ? 'challenge' : 'update',
    outcome: isClientError(error) ? 'refused' : 'failed',
    token: [name, actor, reason, details.login, isChallenge].join(' '),
    details: JSON.stringify(details),
  };
  if (name === undefined || isWildcard(name) || isChallenge) return { event, failure: undefined };
  const failure = {
    ...{ name, zone, failing: 1, review: 1 },
    ...{ failure_time: time, failure_reason: reason, failure_client: client, failure_count: 1 },
  };
  return { event, failure };
}
