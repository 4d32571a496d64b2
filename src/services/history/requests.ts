import { LRUCache } from 'lru-cache';
import { closestZone, isWildcard, isWithin, type Name } from '../../dns/name.js';
import { GatewayError, hasCode, isClientError } from '../../errors/gateway-error.js';
import { patternsCover } from '../../model/policy.js';
import type { FrontEnd, Principal } from '../../model/principal.js';
import type { Credentials, HostResult } from '../../model/request.js';
import { formatRecent } from '../../store/check-ins.js';
import type { NewEvent } from '../../store/event-writes.js';
import type { HostFailure } from '../../store/hosts.js';
import { nearestWord } from '../../util/spelling.js';
import type { Account } from '../accounts/accounts-file.js';
import type { Recorder } from './recorder.js';
import { newEvent, type Details } from './stored-events.js';

/** A device's request that has been answered. Its credentials and hosts are as they were typed. */
export interface FinishedRequest {
  readonly via: FrontEnd;
  readonly protocol: string;
  readonly client: string;
  readonly agent: string | undefined;
  readonly credentials: Pick<Credentials, 'user' | 'secret'>;
  /** The TSIG key that the DNS server has accepted. */
  readonly key: string | undefined;
  readonly results: readonly HostResult[];
  /** Set if it failed before any of its hosts was tried. */
  readonly failure?: { readonly error: GatewayError; readonly hosts: readonly Name[] } | undefined;
  /** It is about a certificate, and so says nothing about the device's address. */
  readonly isChallenge: boolean;
}

/** What shows that a typed name is that of an account or a host, and so no secret. */
export interface KnownNames {
  account(name: string): Promise<Account | undefined>;
  hasKey(name: string): boolean;
  zones(): Promise<readonly Name[]>;
}

interface Failure {
  readonly request: FinishedRequest;
  readonly time: number;
  readonly error: GatewayError;
  readonly host: Name | undefined;
  /** Who it is, if the login was accepted. */
  readonly principal?: Principal | undefined;
}

export const MAX_AGENT_LENGTH = 120;
// Many clients first call without their login, and send it once they are challenged.
const CHALLENGE = { withinMs: 3000, most: 5000 };
const MAX_COMPARED_PATTERNS = 50;
const ZONES_KEPT_MS = 2000;
// No label of a real host is likely to be this long without a hyphen. Every generated secret is.
const SECRET_LABEL = /[^.-]{20}/;

/** Records check-ins, failed requests and sign-ins. It stores no name that could be a secret. */
export class RequestRecorder {
  private readonly challenged = new Map<string, NodeJS.Timeout>();
  private readonly zones = new LRUCache<'all', Promise<Set<Name>>>({ max: 1, ttl: ZONES_KEPT_MS });

  constructor(
    private readonly recorder: Recorder,
    private readonly known: KnownNames,
  ) {}

  noteRequest(request: FinishedRequest): void {
    const { results, failure, client, key, credentials } = request;
    const time = this.recorder.clock();
    for (const { intent, principal, result } of results) {
      if (this.challenged.size > 0) this.forgetChallenge(client, intent.host);
      if (result instanceof GatewayError) {
        const isKnown =
          principal.kind === 'key' ? key !== undefined : principal.kind !== 'anonymous';
        const isAccepted = isKnown && result.code !== 'login-failed';
        this.noteFailure({
          request,
          time,
          error: result,
          host: intent.host,
          principal: isAccepted ? principal : undefined,
        });
      } else if (!request.isChallenge) {
        const checkIn = {
          name: result.name,
          zone: result.zone,
          seen: time,
          client,
          agent: agentOf(request) ?? null,
          login: (principal.kind === 'key' ? key : principal.name) || null,
          protocol: request.protocol,
          offline: Number(intent.kind !== 'update'),
          recent: formatRecent({ time, changed: result.changed }),
          sampled: time,
          periods: 1,
        };
        this.recorder.queue.addCheckIn(checkIn);
        // This ends the failures that were counted under the alias.
        if (intent.host !== result.name)
          this.recorder.queue.addCheckIn({ ...checkIn, name: intent.host, offline: 1 });
      }
    }

    if (!failure) return;
    const { error, hosts } = failure;
    for (const host of hosts.length > 0 ? hosts : [undefined]) {
      if (host) this.forgetChallenge(client, host);
      const failed = { request, time, error, host };
      if (credentials.secret !== undefined || error.code !== 'login-failed')
        this.noteFailure(failed);
      else if (host && this.challenged.size < CHALLENGE.most) {
        const note = () => this.challenged.delete(`${client} ${host}`) && this.noteFailure(failed);
        this.challenged.set(`${client} ${host}`, setTimeout(note, CHALLENGE.withinMs).unref());
      }
    }
  }

  /** `name` is as it was typed. Without an `error`, the sign-in has succeeded. */
  noteSignIn(
    { name, via, client }: Pick<Principal, 'name' | 'via' | 'client'>,
    error?: GatewayError,
  ): void {
    const { queue, clock } = this.recorder;
    const time = clock();
    const note = async () => {
      const account = await this.known.account(name);
      if (!account) return queue.addUnknownLogin(client, time);
      const event = newEvent('sign-in', time, { name: account.name, via, client });
      if (!error) return queue.addEvent({ ...event, outcome: 'ok', by_person: 1 });
      const token = ['sign-in', account.name, via, error.reason].join(' ');
      queue.addFailure({ ...event, outcome: 'refused', reason: error.reason, failed: 1, token });
    };
    this.recorder.track(note());
  }

  private forgetChallenge(client: string, host: Name): void {
    clearTimeout(this.challenged.get(`${client} ${host}`));
    this.challenged.delete(`${client} ${host}`);
  }

  private noteFailure(failure: Failure): void {
    this.recorder.track(this.attribute(failure));
  }

  /** A failure belongs to the device whose login it has, or else to the host that it names. */
  private async attribute(failure: Failure): Promise<void> {
    const { known, recorder } = this;
    const { request, time, error, host, principal } = failure;
    const { user, secret } = request.credentials;
    const account =
      user === undefined || principal?.kind === 'key' ? undefined : await known.account(user);
    const keyName = (
      principal?.kind === 'key' ? request.key : user?.toLowerCase().replace(/\.$/, '')
    ) as Name | undefined;
    const key = !account && keyName !== undefined && known.hasKey(keyName) ? keyName : undefined;
    const hostHasKey = host !== undefined && known.hasKey(host);

    const own = account?.patterns ?? (key === undefined ? [] : [key]);
    const isOwnHost =
      host !== undefined &&
      (account ? patternsCover(account, host) : key === undefined || isWithin(host, key));
    const mayBeSecret =
      host === undefined ||
      SECRET_LABEL.test(host) ||
      (secret !== undefined && host.includes(secret.toLowerCase()));
    const isLogin = hasCode(error, 'login-failed', 'throttled');
    if (isLogin && secret !== undefined && !account && !key && !hostHasKey)
      recorder.queue.addUnknownLogin(request.client, time);

    const details: Details = {
      agent: agentOf(request),
      protocol: request.protocol,
      login: !isLogin
        ? undefined
        : secret === undefined
          ? 'no-credentials'
          : account || key || hostHasKey
            ? 'wrong-password'
            : 'unknown-user',
      asked: principal && host !== undefined && !isOwnHost ? (mayBeSecret ? '' : host) : undefined,
      address:
        error.kind === 'bad-address'
          ? /^The address is (\S+)\.$/.exec(error.detail ?? '')?.[1]
          : undefined,
      until: error.code === 'throttled' ? time + (error.retryAfterSeconds ?? 0) * 1000 : undefined,
    };
    const actor = account?.name ?? key ?? (principal && (principal.name || request.key));
    const zones = await this.currentZones();
    const at = (name: Name | undefined) =>
      rowsOf(failure, { actor, details, name, zone: name && closestZone(name, zones) });

    const nearest =
      own.length > 1 && host
        ? nearestWord(host, own.slice(0, MAX_COMPARED_PATTERNS)).nearest
        : own[0];
    const ofLogin = actor === undefined ? undefined : at(nearest as Name | undefined);
    if (!isOwnHost) {
      // The device's other hosts may have worked in the same request.
      const hasWorked = request.results.some(({ result }) => !(result instanceof GatewayError));
      if (ofLogin)
        recorder.queue.addFailure(ofLogin.event, hasWorked ? undefined : ofLogin.failure);
      return;
    }
    const ofHost = at(host);
    const isKnownHost =
      own.includes(host) ||
      hostHasKey ||
      (principal !== undefined && !mayBeSecret) ||
      (await known.account(host))?.patterns.includes(host) === true;
    if (isKnownHost) recorder.queue.addFailure(ofHost.event, ofHost.failure);
    else recorder.queue.addUnverified({ ...ofHost, otherwise: ofLogin?.event });
  }

  private currentZones(): Promise<Set<Name>> {
    let zones = this.zones.get('all');
    if (!zones)
      this.zones.set(
        'all',
        (zones = this.known.zones().then(
          (all) => new Set(all),
          () => new Set<Name>(),
        )),
      );
    return zones;
  }
}

function rowsOf(
  { request, time, error }: Failure,
  {
    actor,
    details,
    name,
    zone,
  }: {
    actor: string | undefined;
    details: Details;
    name: Name | undefined;
    zone: Name | undefined;
  },
): { event: NewEvent; failure: HostFailure | undefined } {
  const { via, client, isChallenge } = request;
  const { reason } = error;
  const event: NewEvent = {
    ...newEvent('failure', time, { name: actor ?? '', via, client }),
    ...{ name: name ?? null, zone: zone ?? null, reason, failed: 1 },
    action: isChallenge ? 'challenge' : 'update',
    outcome: isClientError(error) ? 'refused' : 'failed',
    token: [name, actor, reason, details.login, isChallenge].join(' '),
    details: JSON.stringify(details),
  };
  if (name === undefined || isWildcard(name) || isChallenge) return { event, failure: undefined };
  const failure = {
    failure_time: time,
    failure_reason: reason,
    failure_client: client,
    failure_count: 1,
  };
  return { event, failure: { name, zone: event.zone, failing: 1, review: 1, ...failure } };
}

/** Printable ASCII only, so it is plain text wherever it is shown. */
function agentOf({ agent, credentials: { secret } }: FinishedRequest): string | undefined {
  const hidden =
    secret !== undefined && agent?.includes(secret) ? agent.replaceAll(secret, '***') : agent;
  return hidden?.slice(0, MAX_AGENT_LENGTH).replace(/[^ -~]/g, '?') || undefined;
}
