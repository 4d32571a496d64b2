import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import { GatewayError } from '../../errors/gateway-error.js';
import { JsonFields } from './json-fields.js';

const MAX_BODY_MIB = 16;
const MAX_BODY_SIZE = MAX_BODY_MIB * 2 ** 20;

const unreadable = (message: string) => new GatewayError('body-invalid', message);
const tooLarge = () => unreadable(`The body is over ${MAX_BODY_MIB} MiB.`);

/** Reads the body as JSON whatever its Content-Type, which some tools get wrong. */
export async function readJson(request: IncomingMessage): Promise<JsonFields> {
  const { 'content-length': length, 'content-encoding': encoding = 'identity' } = request.headers;
  if (Number(length) > MAX_BODY_SIZE) throw tooLarge();
  if (encoding !== 'identity') throw unreadable('The body must not be compressed.');
  const bytes = await readBytes(request);
  if (!isUtf8(bytes)) throw unreadable('The body is not in UTF-8.');
  let value: unknown;
  try {
    value = JSON.parse(bytes.toString().replace(/^\ufeff/, ''));
  } catch (error) {
    // The parser's own message quotes the body, and would put that in the log.
    const place = / at position \d+/.exec(String(error))?.[0] ?? '';
    throw unreadable(`The body is not valid JSON${place}.`);
  }
  return new JsonFields(value, 'The body');
}

/** What comes past the limit is read and dropped, so that the sender gets to see the refusal. */
function readBytes(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const take = (chunk: Buffer) => {
      chunks.push(chunk);
      if ((size += chunk.length) <= MAX_BODY_SIZE) return;
      request.off('data', take);
      chunks.length = 0;
      reject(tooLarge());
    };
    finished(request.on('data', take), (error) =>
      error
        ? reject(unreadable('The body did not arrive in full.'))
        : resolve(Buffer.concat(chunks)),
    );
  });
}
