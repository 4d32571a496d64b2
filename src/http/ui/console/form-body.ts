import type { IncomingMessage } from 'node:http';
import { Busboy } from '@fastify/busboy';
import type { GatewayError } from '../../../errors/gateway-error.js';
import { decodeTextFile } from '../../../util/text-file.js';
import { formError, invalid } from './failure.js';

const MAX_PARTS = 32;

export interface BodyLimit {
  readonly bytes: number;
  /** What the visitor is told of a larger body. */
  readonly message: string;
}

/** The fields of a posted form. An uploaded file counts as a field with the file's text. */
export async function readFormBody(
  request: IncomingMessage,
  limit: BodyLimit,
): Promise<URLSearchParams> {
  const type = request.headers['content-type'] ?? '';
  const isMultipart = /^multipart\/form-data/i.test(type);
  if (!isMultipart && !/^application\/x-www-form-urlencoded/i.test(type)) throw unreadable();
  const body = await readBytes(request, limit);
  if (!isMultipart) return new URLSearchParams(body.toString());
  return parseMultipart(body, type).catch(() => {
    throw unreadable();
  });
}

// Past the limit the rest is dropped but the connection stays, or a browser would not show the reply.
function readBytes(request: IncomingMessage, { bytes, message }: BodyLimit): Promise<Buffer> {
  const tooLarge = formError('body-too-large', message);
  if (Number(request.headers['content-length']) > bytes) return Promise.reject(tooLarge);
  if (request.destroyed) return Promise.reject(unreadable());
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) > bytes) reject(tooLarge);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('close', () => reject(unreadable()));
  });
}

function parseMultipart(body: Buffer, type: string): Promise<URLSearchParams> {
  return new Promise((resolve, reject) => {
    const fields = new URLSearchParams();
    // The default would cut a field off at 1 MiB, and a shorter zone file deletes records.
    const limits = { parts: MAX_PARTS, fieldSize: Infinity };
    new Busboy({ headers: { 'content-type': type }, limits })
      .on('field', (name, value) => fields.append(name, value))
      .on('file', (name, file) => {
        const chunks: Buffer[] = [];
        file.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
        file.on('end', () => fields.append(name, decodeTextFile(Buffer.concat(chunks))));
      })
      .on('partsLimit', reject)
      .on('error', reject)
      .on('finish', () => resolve(fields))
      .end(body);
  });
}

function unreadable(): GatewayError {
  return invalid('The form cannot be read. Open the page again, and send it once more.');
}
