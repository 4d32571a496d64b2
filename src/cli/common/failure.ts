import { sentenceOf } from '../../dns/bad-record.js';
import type { ErrorCode } from '../../errors/codes.js';
import { GatewayError, hasCode, isStandardError } from '../../errors/gateway-error.js';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

const REACH_HINT =
  'Start the DNS server, correct dns_server, or open its TCP port in the firewall.';

/** For an operator, these say more than the standard messages, which are written for devices. */
const OPERATOR_HINTS: Partial<Record<ErrorCode, string>> = {
  unreachable: REACH_HINT,
  'no-reply': REACH_HINT,
  'server-failure':
    "Most often the zone's file is missing, broken, or in a folder that the server cannot read and write.\n" +
    "`named-checkconf -z` and the server's log say which.",
};

const COMMAND_HINTS: Partial<Record<ErrorCode, string>> = {
  'outcome-unknown': ' `dyndns record list` shows them.',
  'not-empty': ' Add --force to remove it with them.',
  'needs-force': ' If you want this, add --force.',
};

/** How a command ends on an error: what it prints, and its exit code. A bug is rethrown. */
export function describeFailure(error: unknown): { message: string; exitCode: number } {
  const exitCode = hasCode(error, 'usage', 'bad-record', 'bad-argument') ? EXIT_USAGE : EXIT_FAILED;
  return { message: messageOf(error), exitCode };
}

/** The specifics of a failed exchange with a DNS server, and what to do. Other errors are rethrown. */
export function explainFailure(error: unknown): { cause: string; hint: string } {
  if (!isStandardError(error) || error.code === 'internal') throw error;
  const detail = (error.logDetail ?? '').replace(/^(the|cannot|no) /, (word) =>
    word.replace(/./, (first) => first.toUpperCase()),
  );
  return { cause: detail.replace(/\.?$/, '.'), hint: OPERATOR_HINTS[error.code] ?? error.message };
}

function messageOf(error: unknown): string {
  if (!(error instanceof GatewayError) || error.kind !== undefined) {
    const { cause, hint } = explainFailure(error);
    return cause === '.' ? hint : `${cause}\n${hint}`;
  }
  const { code, message, problems, cause } = error;
  if (code === 'bad-record') return sentenceOf(error);
  if (code === 'unfinished' || code === 'outcome-unknown') {
    const specifics = isStandardError(cause) ? explainFailure(cause).cause : '.';
    return `${specifics === '.' ? '' : `${specifics}\n`}${message}${COMMAND_HINTS[code] ?? ''}`;
  }
  return `${message}${problems ? '\nNothing was changed.' : ''}${COMMAND_HINTS[code] ?? ''}`;
}
