import { DnsError, type DnsErrorCode } from '../dns/dns-error.js';
import { CodedError } from './errors.js';
import { REASONS, type FailureWord, type Reason } from './reasons.js';

interface RefusalOptions extends ErrorOptions {
  /** Specifics for JSON, pages and the log: the host, the rcode. Never a secret. */
  readonly detail?: string;
  /** Specifics that only the operator may learn. */
  readonly logDetail?: string | undefined;
  readonly retryAfterSeconds?: number;
  /** The name of ours that the caller seems to have meant. It ends the message. */
  readonly nearest?: string;
}

const DEFAULT_RETRY_SECONDS = 30;

/** A request that was not carried out, or not confirmed. `message` is the fixed text. */
export class Refusal extends CodedError<Reason> {
  readonly status: number;
  readonly word: FailureWord;
  readonly detail: string | undefined;
  readonly logDetail: string | undefined;
  readonly retryAfterSeconds: number | undefined;

  constructor(reason: Reason, options: RefusalOptions = {}) {
    const [status, word, message] = REASONS[reason];
    super(
      reason,
      options.nearest ? `${message} Did you mean ${options.nearest}?` : message,
      options,
    );
    this.status = status;
    this.word = word;
    this.detail = options.detail;
    this.logDetail = options.logDetail ?? options.detail;
    this.retryAfterSeconds = status === 503 ? DEFAULT_RETRY_SECONDS : options.retryAfterSeconds;
  }

  /** The same, with its specifics only in the log. */
  withoutDetail(): Refusal {
    return new Refusal(this.code, { logDetail: this.logDetail });
  }
}

const DNS_REASONS: Record<DnsErrorCode, Reason> = {
  unreachable: 'unreachable',
  overloaded: 'overloaded',
  'no-reply': 'no-reply',
  malformed: 'reply-invalid',
  unverified: 'reply-invalid',
  'clock-skew': 'clock-skew',
  'transfer-refused': 'transfer-refused',
  'server-failure': 'server-failure',
  'no-updates': 'server-failure',
  'too-large': 'too-large',
};

/** The one place where an error of any kind becomes something to tell a caller. */
export function toRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof DnsError) {
    return new Refusal(DNS_REASONS[error.code], { logDetail: error.message });
  }
  return new Refusal('internal', { logDetail: describeBug(error) });
}

// A foreign error's message may quote input, and so a secret; its kind and place cannot.
function describeBug(error: unknown): string {
  if (!(error instanceof Error)) return typeof error;
  const frames = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length);
  return [error.name, ...(frames?.match(/^ +at .*/gm) ?? [])].join('');
}
