import { errorAttributes, outsideRequest, startSpan, type Attributes } from '../../util/tracing.js';
import type { Endpoint } from '../endpoint.js';
import type { Rcode } from '../wire/reply.js';

// No span here has a DNS name: a password that a device sends in place of its host would show as one.

type Answer = { readonly rejection?: string | undefined } & (
  { readonly rcode?: Rcode } | { readonly reply: { readonly rcode: Rcode } }
);

/**
 * Adds a span for an exchange, including its wait, to the current request. Several may share the
 * message.
 */
export function traceExchange<T extends Answer>(
  kind: 'query' | 'update',
  endpoint: Endpoint,
  exchange: () => Promise<T>,
): Promise<T> {
  const span = startSpan(`DNS ${kind}`, 'client');
  if (!span) return exchange();
  const answer = outsideRequest(exchange);
  void answer
    .then(answerAttributes, errorAttributes)
    .then((attributes) => span.end({ ...serverAttributes(endpoint), ...attributes }));
  return answer;
}

/** The span lasts until the last batch is taken, or the reader stops. */
export async function* traceTransfer<T>(
  endpoint: Endpoint,
  batches: AsyncGenerator<T[], void>,
): AsyncGenerator<T[], void> {
  const span = startSpan('DNS transfer', 'client');
  let failure: Attributes = {};
  let records = 0;
  try {
    for await (const batch of batches) {
      records += batch.length;
      yield batch;
    }
  } catch (error) {
    failure = errorAttributes(error);
    throw error;
  } finally {
    span?.end({ ...serverAttributes(endpoint), 'dns.records': records, ...failure });
  }
}

function answerAttributes(answer: Answer): Attributes {
  return {
    'dns.rcode': 'reply' in answer ? answer.reply.rcode : answer.rcode,
    'dns.key_rejection': answer.rejection,
  };
}

function serverAttributes({ host, port }: Endpoint): Attributes {
  return { 'server.address': host, 'server.port': port };
}
