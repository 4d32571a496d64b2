import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import type { OwnKey } from '../../primary/authentication.js';
import type { ZoneProbe } from '../../primary/zone-probe.js';
import { countOf } from '../../util/wording.js';

/** What is checked, and where the results go. */
export interface Check {
  readonly findings: Findings;
  readonly settings: Settings;
  readonly host: Name | undefined;
  readonly ownKey: OwnKey | undefined;
  /** The key that a device would sign with for this name. */
  readonly keyOf: (name: Name) => OwnKey | undefined;
  /** The hosts that a key or an account is named for. */
  readonly knownHosts: readonly Name[];
  /** The account that the host is tested with, if --user names one. */
  readonly account?: string;
  /** An account that covers this name. */
  readonly accountOf: (name: Name) => string | undefined;
  /** Set if this command runs the built-in BIND itself, because `dyndns serve` is stopped. */
  readonly isServeStopped?: boolean;
}

/** A check within one zone that the server has. */
export interface ZoneCheck extends Check {
  readonly probe: ZoneProbe;
  /** The host, or else a made-up name in the zone. */
  readonly name: Name;
  /** What messages call that name. */
  readonly subject: string;
}

/** The steps of `dyndns check`, in their order. */
export type Step =
  | 'settings'
  | 'files'
  | 'server'
  | 'zone'
  | 'rules'
  | 'key'
  | 'clock'
  | 'update'
  | 'transfer'
  | 'access'
  | 'served'
  | 'views'
  | 'signing'
  | 'history'
  | 'notify'
  | 'device';

/** What one step found. Only `fail` decides the exit code. */
export interface Finding {
  readonly step: Step;
  readonly status: 'ok' | 'warn' | 'fail';
  readonly message: string;
  /** The hint for the operator, under the name that `--json` has for it. */
  readonly cure?: string;
}

/** Collects findings, and passes each to `onFinding` at once. */
export class Findings {
  readonly all: Finding[] = [];

  constructor(private readonly onFinding?: (finding: Finding) => void) {}

  get passed(): boolean {
    return this.all.every(({ status }) => status !== 'fail');
  }

  ok(step: Step, message: string): void {
    this.add({ step, status: 'ok', message });
  }

  warn(step: Step, message: string, hint: string): void {
    this.add({ step, status: 'warn', message, cure: hint });
  }

  fail(step: Step, message: string, hint: string): void {
    this.add({ step, status: 'fail', message, cure: hint });
  }

  /** One sentence for the end. */
  summarise(): string {
    const count = (wanted: Finding['status'], noun: string) => {
      const { length } = this.all.filter(({ status }) => status === wanted);
      return length === 0 ? [] : [countOf(length, noun)];
    };
    const counts = [...count('fail', 'failure'), ...count('warn', 'warning')].join(' and ');
    if (!this.passed) return `${counts}.`;
    return counts ? `All checks passed, with ${counts}.` : 'All checks passed.';
  }

  private add(finding: Finding): void {
    this.all.push(finding);
    this.onFinding?.(finding);
  }
}

/** A finding as lines for a terminal. */
export function formatFinding({ step, status, message, cure: hint }: Finding): string {
  const head = `${(status === 'ok' ? status : status.toUpperCase()).padEnd(5)} ${step.padEnd(9)}`;
  const text = hint === undefined ? message : `${message}\nFix: ${hint}`;
  return head + text.replaceAll('\n', `\n${' '.repeat(head.length)}`);
}
