import { GatewayError } from '../../../errors/gateway-error.js';
import type { Principal } from '../../../model/principal.js';
import type { HostResult } from '../../../model/request.js';
import { formatRecent } from '../../../store/check-ins.js';
import { FailureRecorder, type Failure, type KnownNames } from './failures.js';
import type { FinishedRequest } from './finished-request.js';
import type { Recorder } from './recorder.js';
import { safeAgent } from './secrets.js';
import { newEvent } from '../stored-events.js';

// Many clients first call without their login, and send it once they are challenged.
const CHALLENGE = { withinMs: 3000, most: 5000 };

/** Records check-ins, failed requests and sign-ins. It stores no name that could be a secret. */
export class RequestRecorder {
  /** The calls without a login that are not yet failures, by client and host. */
  private readonly challenged = new Map<string, NodeJS.Timeout>();
  private readonly failures: FailureRecorder;

  constructor(
    private readonly recorder: Recorder,
    private readonly known: KnownNames,
  ) {
    this.failures = new FailureRecorder(recorder.queue, known);
  }

  noteRequest(request: FinishedRequest): void {
    const { results, failure, key } = request;
    const time = this.recorder.clock();
    for (const { intent, principal, result } of results) {
      if (!(result instanceof GatewayError)) {
        this.noteSuccess(request, time, { intent, principal, result });
        continue;
      }
      const isKnown = principal.kind === 'key' ? key !== undefined : principal.kind !== 'anonymous';
      const accepted = isKnown && result.code !== 'login-failed' ? principal : undefined;
      this.noteFailure({ request, time, error: result, host: intent.host, principal: accepted });
    }

    if (!failure) return;
    const { error, hosts } = failure;
    for (const host of hosts.length > 0 ? hosts : [undefined])
      this.noteFailure({ request, time, error, host });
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
      if (!account) {
        queue.addUnknownLogin(client, time);
        return;
      }
      const event = newEvent('sign-in', time, { name: account.name, via, client });
      if (error) {
        const token = ['sign-in', account.name, via, error.reason].join(' ');
        queue.addFailure({ ...event, outcome: 'refused', reason: error.reason, failed: 1, token });
      } else queue.addEvent({ ...event, outcome: 'ok', by_person: 1 });
    };
    this.recorder.track(note());
  }

  private noteSuccess(
    request: FinishedRequest,
    time: number,
    {
      intent,
      principal,
      result,
    }: HostResult & { result: Exclude<HostResult['result'], GatewayError> },
  ): void {
    const { client, key, agent, credentials, protocol } = request;
    const { queue } = this.recorder;
    if (this.challenged.size > 0) this.forgetChallenge(`${client} ${intent.host}`);
    if (request.isChallenge) return;
    const checkIn = {
      name: result.name,
      zone: result.zone,
      seen: time,
      client,
      agent: safeAgent(agent, credentials.secret) ?? null,
      login: (principal.kind === 'key' ? key : principal.name) || null,
      protocol,
      offline: Number(intent.kind !== 'update'),
      recent: formatRecent({ time, changed: result.changed }),
      sampled: time,
      periods: 1,
    };
    queue.addCheckIn(checkIn);
    // This ends the failures that were counted under the alias.
    if (intent.host !== result.name)
      queue.addCheckIn({ ...checkIn, name: intent.host, offline: 1 });
  }

  /** A call without a login counts only if none with a login follows it. */
  private noteFailure(failure: Failure): void {
    const { request, error, host } = failure;
    const id = `${request.client} ${host ?? ''}`;
    const record = () => {
      this.forgetChallenge(id);
      this.recorder.track(this.failures.record(failure));
    };
    if (request.credentials.secret !== undefined || error.code !== 'login-failed') record();
    else if (host && !this.challenged.has(id) && this.challenged.size < CHALLENGE.most)
      this.challenged.set(id, setTimeout(record, CHALLENGE.withinMs).unref());
  }

  private forgetChallenge(id: string): void {
    clearTimeout(this.challenged.get(id));
    this.challenged.delete(id);
  }
}
