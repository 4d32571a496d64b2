import { withGateway } from '../../app/with-gateway.js';
import type { Settings } from '../../config/keywords.js';
import { BadRecord } from '../../dns/bad-record.js';
import { parentOf, parseName, ROOT, type Name } from '../../dns/name.js';
import { OperatorError } from '../../errors/errors.js';
import { Refusal } from '../../errors/refusal.js';
import { RecordError } from '../../model/problem.js';
import type { Gateway } from '../../services/gateway.js';
import type { Records } from '../../services/records/records.js';
import { ZoneError } from '../../services/zones/zone-error.js';
import { explainFailure } from '../common/probes.js';

/** Runs a command's work on records, and words its failure for the operator. */
export async function withRecords<T>(
  settings: Settings,
  work: (gateway: Gateway) => Promise<T>,
): Promise<T> {
  try {
    return await withGateway(settings, work);
  } catch (error) {
    throw toOperatorError(error);
  }
}

export function toOperatorError(error: unknown): OperatorError {
  if (error instanceof OperatorError) return error;
  if (error instanceof BadRecord) return new OperatorError('usage', error.sentence);
  if (error instanceof ZoneError) {
    const hint = error.code === 'not-empty' ? ' Add --force to remove it with them.' : '';
    return new OperatorError('failed', error.message + hint, { cause: error });
  }
  const explain = (failure: unknown) => {
    const { cause, hint } = explainFailure(failure);
    return cause === '.' ? hint : `${cause}\n${hint}`;
  };
  if (!(error instanceof RecordError)) return new OperatorError('failed', explain(error));
  const { code, cause, message } = error;
  if (code !== 'unfinished') {
    const way = code === 'needs-force' ? ' If you want this, add --force.' : '';
    return new OperatorError('failed', `${message}\nNothing was changed.${way}`);
  }
  const isExchange = cause !== undefined && !(cause instanceof RecordError);
  const specifics = isExchange ? explainFailure(cause).cause : '.';
  return new OperatorError('failed', specifics === '.' ? message : `${specifics}\n${message}`);
}

/** Parses an argument. A fault in it is one of usage. */
export function parsed<T>(parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof BadRecord ? toOperatorError(error) : error;
  }
}

export function parseZoneArgument(text: string): Name {
  const zone = parsed(() => parseName(text, ROOT));
  if (zone !== ROOT) return zone;
  throw new OperatorError('usage', 'The zone must be a name such as dyn.example.org.');
}

/** The zone that holds the name's records. At and below a delegation, that is the parent. */
export async function zoneFor(records: Records, name: Name): Promise<Name> {
  let refusal: Refusal | undefined;
  for (let step = name; step !== ROOT; step = parentOf(step)) {
    try {
      return await records.zoneOf(step);
    } catch (error) {
      if (!(error instanceof Refusal) || error.code !== 'no-such-zone') throw error;
      refusal ??= error;
    }
  }
  throw refusal ?? new Refusal('no-such-zone');
}
