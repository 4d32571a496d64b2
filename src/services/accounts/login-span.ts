import { errorAttributes, type Span } from '../../util/tracing.js';
import type { FinishAttempt } from './login-limit.js';

/** Ends the span when the attempt is judged: for a key, that is at the DNS server's first signed reply. */
export async function traceAttempt(
  span: Span,
  begin: () => FinishAttempt | Promise<FinishAttempt>,
): Promise<FinishAttempt> {
  try {
    const finish = await begin();
    return (result) => {
      span.end({ 'dyndns.login': result });
      finish(result);
    };
  } catch (error) {
    span.end(errorAttributes(error));
    throw error;
  }
}
