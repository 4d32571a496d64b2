import type { NotificationType, NotifyTarget } from '../../config/history-values.js';
import type { Name } from '../../dns/name.js';
import { usageError } from '../../errors/gateway-error.js';
import { assertAdmin } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { PrimaryContext } from '../../primary/context.js';
import type { NewDelivery } from '../../store/outbox.js';
import type { DeliveryRow, NoticeRow } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import { forEachYielding } from '../../util/yielding.js';
import type { History } from '../history/history.js';
import { MailRecipients, type AccountWithMail } from './mail-recipients.js';
import { composeMessages, joinNotices, testMessage, type Message } from './messages.js';
import { describeTarget, targetKey, type SendFailure } from './sending.js';

/** A target whose last attempts have failed. */
export interface FailingTarget {
  readonly target: string;
  readonly cause: string;
  /** When its oldest waiting message was made. */
  readonly since: number;
}

/** What the store keeps of a target's last attempt, if that has failed. */
interface TargetState extends Omit<FailingTarget, 'target'> {
  readonly lane: string;
  readonly isRepeated: boolean;
}

export interface TestResult {
  readonly target: string;
  readonly error: string | undefined;
}

export const RETRY = { firstMs: 5000, longestMs: 15 * 60_000, forMs: 86_400_000 };
// After this, a delivery whose gateway has died is taken over.
const CLAIM_MS = 2 * 60_000;
// The mails to accounts all go through one server, so they share a lane.
const ACCOUNTS_LANE = 'accounts';
// Devices come back, or begin to fail, one by one. Past this rate their notices wait, and become a digest.
const GATHERED = { types: ['device.back', 'device.failing'], rounds: 6, withinMs: 60_000 };

/** Turns notices into messages, and delivers them from the queue in the store. */
export class Notifier {
  private readonly targets: ReadonlyMap<string, NotifyTarget>;
  private readonly busyLanes = new Map<string, Promise<void>>();
  private readonly recipients = new WeakMap<object, MailRecipients>();
  private gatheredRounds: number[] = [];
  private isStopping = false;
  private readonly cutOff = new AbortController();

  constructor(
    private readonly context: Pick<PrimaryContext, 'settings' | 'clock'>,
    private readonly history: History,
    private readonly accountsWithMail: () => Promise<readonly AccountWithMail[]>,
  ) {
    this.targets = new Map(context.settings.notify.map((target) => [targetKey(target), target]));
  }

  /** Starts all that is due. It does not wait for the targets. */
  async run(store: Store, warn: (message: string) => void): Promise<void> {
    const { settings, clock } = this.context;
    if (this.targets.size === 0 && !settings.smtp_url) return;
    const pending = await store.call('pendingWork', clock());
    const hasQueued = await this.dispatch(store, pending.notices);
    const { lanes } = hasQueued ? await store.call('pendingWork', clock()) : pending;

    for (const lane of lanes) {
      const isOurs =
        lane === ACCOUNTS_LANE ? settings.smtp_url !== undefined : this.targets.has(lane);
      if (!isOurs || this.busyLanes.has(lane)) continue;
      const sending = this.sendLane(store, lane, warn)
        .catch((error: unknown) => this.history.recorder?.noteFailure(error))
        .finally(() => this.busyLanes.delete(lane));
      this.busyLanes.set(lane, sending);
    }
  }

  /** Resolves once no message is under way. */
  async idle(): Promise<void> {
    await Promise.all(this.busyLanes.values());
  }

  /** Starts no further message. */
  stop(): void {
    this.isStopping = true;
  }

  /** Ends the messages that are under way. They stay in the queue, for the next start or another gateway. */
  abort(): void {
    this.cutOff.abort();
  }

  /** Sends one message to each target of the settings, at once. It needs no store. */
  async test(principal: Principal): Promise<TestResult[]> {
    assertAdmin(principal, 'test the notifications');
    const { settings, clock } = this.context;
    if (this.targets.size === 0)
      throw usageError(
        'notify is not set: add a line such as `notify = https://example.org/hook` to the settings.',
      );
    return Promise.all(
      Array.from(this.targets, async ([key, target]) => {
        const failure = await this.send(target, testMessage(clock()));
        if (!failure)
          this.history.recorder?.changeStates([{ key: `target ${key}`, value: undefined }]);
        return { target: describeTarget(target, settings.notify), error: failure?.cause };
      }),
    );
  }

  async failingTargets(): Promise<FailingTarget[]> {
    const states = this.history.isOn
      ? await (await this.history.store()).call('readStates', 'target')
      : [];
    return states.flatMap(({ key, value, time }) => {
      const { cause, since, isRepeated, lane } = JSON.parse(value) as TargetState;
      const target = this.targetOf({ lane, target: key.slice('target '.length) });
      // An account's address may have been corrected since.
      const isStale = lane === ACCOUNTS_LANE && this.context.clock() - time > RETRY.forMs;
      if (!target || isStale || !isRepeated) return [];
      return { target: describeTarget(target, this.context.settings.notify), cause, since };
    });
  }

  /** Returns whether it has queued anything. */
  private async dispatch(store: Store, all: readonly NoticeRow[]): Promise<boolean> {
    const now = this.context.clock();
    this.gatheredRounds = this.gatheredRounds.filter(
      (time) => Math.abs(now - time) < GATHERED.withinMs,
    );
    const mustWait = this.gatheredRounds.length >= GATHERED.rounds;
    const firstHeld = mustWait ? all.findIndex(({ type }) => GATHERED.types.includes(type)) : -1;
    // Later news of devices waits too, or "silent" could overtake an older "back".
    const notices = all.filter(
      ({ type }, index) => firstHeld === -1 || index < firstHeld || !type.startsWith('device.'),
    );
    if (notices.length === 0) return false;
    if (notices.some(({ type }) => GATHERED.types.includes(type))) this.gatheredRounds.push(now);

    const deliveries: NewDelivery[] = [];
    for (const { type, time, items } of joinNotices(notices)) {
      for (const message of composeMessages(type, items, time))
        for (const key of this.targets.keys())
          deliveries.push({ lane: key, target: key, message: JSON.stringify(message) });
      await forEachYielding(await this.byAccountMail(type, items), ([target, own]) => {
        for (const message of composeMessages(type, own, time))
          deliveries.push({ lane: ACCOUNTS_LANE, target, message: JSON.stringify(message) });
      });
    }
    await store.call('dispatch', { notices: notices.map(({ id }) => id), deliveries, time: now });
    return true;
  }

  /** The items about the devices of each account that has a mail address, by that target. */
  private async byAccountMail(type: NotificationType, items: readonly object[]) {
    const byTarget = new Map<string, object[]>();
    if (!this.context.settings.smtp_url || !type.startsWith('device.')) return byTarget;
    const accounts = await this.accountsWithMail();
    const recipients = this.recipients.get(accounts) ?? (await MailRecipients.of(accounts));
    this.recipients.set(accounts, recipients);

    await forEachYielding(items, (item) => {
      for (const address of recipients.addressesFor((item as { host: Name }).host)) {
        const key = targetKey({ kind: 'mail', address });
        if (!this.targets.has(key) && !byTarget.get(key)?.push(item)) byTarget.set(key, [item]);
      }
    });
    return byTarget;
  }

  private async sendLane(
    store: Store,
    lane: string,
    warn: (message: string) => void,
  ): Promise<void> {
    const { clock } = this.context;
    while (!this.isStopping) {
      const delivery = await store.call('claimDelivery', {
        lane,
        now: clock(),
        until: clock() + CLAIM_MS,
      });
      const target = delivery && this.targetOf(delivery);
      if (!target) return;

      const failure = await this.send(target, JSON.parse(delivery.message) as Message);
      const { id, created: since, attempts, blocks } = delivery;
      const time = clock();
      if (failure && this.cutOff.signal.aborted)
        return store.call('settleDelivery', { id, time, retry: { due: time, attempts, blocks } });

      const retry = failure && nextAttempt(delivery, failure, time);
      if (failure && (attempts === 0 || !retry)) {
        const name = describeTarget(target, this.context.settings.notify);
        const next = retry ? 'It is tried again for a day.' : 'It is given up.';
        warn(`Cannot send a notification to ${name}: ${failure.cause}. ${next}`);
      }
      // A message that has waited for a day behind others gets only one attempt.
      const isRepeated = attempts > 0 || !retry;
      const value =
        failure &&
        JSON.stringify({ cause: failure.cause, since, isRepeated, lane } satisfies TargetState);
      const state = { key: `target ${delivery.target}`, value };
      await store.call('settleDelivery', { id, retry, time, state });
    }
  }

  private targetOf({
    lane,
    target,
  }: Pick<DeliveryRow, 'lane' | 'target'>): NotifyTarget | undefined {
    return lane === ACCOUNTS_LANE
      ? { kind: 'mail', address: target.slice('mailto:'.length) }
      : this.targets.get(lane);
  }

  private async send(target: NotifyTarget, message: Message): Promise<SendFailure | undefined> {
    const { settings, clock } = this.context;
    const { signal } = this.cutOff;
    if (target.kind === 'mail')
      return (await import('./mail.js')).sendMail(target.address, message, { settings, signal });
    const { sendToNtfy, sendWebhook } = await import('./http-targets.js');
    if (target.kind === 'ntfy') return sendToNtfy(target, message, signal);
    return sendWebhook(target, message, { secret: settings.notify_secret, now: clock(), signal });
  }
}

/** Undefined once the message is given up. */
function nextAttempt({ created, attempts }: DeliveryRow, failure: SendFailure, now: number) {
  const due = now + Math.min(RETRY.longestMs, RETRY.firstMs * 2 ** attempts);
  if (due - created > RETRY.forMs) return undefined;
  return { due, attempts: attempts + 1, blocks: Number(!failure.isRejection) };
}
