import { CodedError } from '../errors/errors.js';

export type DnsErrorCode =
  /** Nothing was sent. */
  | 'unreachable'
  /** Nothing was sent, because too much is waiting already. */
  | 'overloaded'
  /** The message was sent and no reply came: an UPDATE may or may not have been applied. */
  | 'no-reply'
  /** We rejected the server: its reply does not decode, or answers something else. */
  | 'malformed'
  /** We rejected the server: its reply lacks a valid signature. */
  | 'unverified'
  /** The server's clock and ours differ by more than TSIG allows. */
  | 'clock-skew'
  /** The server rejected us: it will not transfer the zone. */
  | 'transfer-refused'
  /** The server says, perhaps unsigned, that it knows no UPDATE. */
  | 'no-updates'
  /** The server answered with a failure code. */
  | 'server-failure'
  | 'too-large';

export class DnsError extends CodedError<DnsErrorCode> {
  /** Whether an UPDATE that ended so may have been applied, or may still be. */
  get leavesDoubt(): boolean {
    return ['no-reply', 'malformed', 'unverified', 'no-updates'].includes(this.code);
  }
}
