import { GatewayError } from '../../../errors/gateway-error.js';
import { decodeInPieces } from '../../../util/text-file.js';
import { forEachYielding } from '../../../util/yielding.js';
import {
  isMultipart,
  MAX_FIELDS,
  MIB,
  parseMultipart,
  unreadableBody,
  type BodyLimit,
} from '../../server/body.js';
import type { HttpRequest } from '../../server/http-request.js';

// The largest RRset fits, once as text and once as it was shown.
const FORM_LIMIT = { bytes: MIB, message: 'The form is over 1 MiB.' };

/** The fields of a posted form. An uploaded file counts as a field with the file's text. */
export async function readFormBody(
  { ctx, body }: HttpRequest,
  limit: BodyLimit = FORM_LIMIT,
): Promise<URLSearchParams> {
  const type = ctx.get('content-type');
  if (isMultipart(type)) {
    const fields = new URLSearchParams();
    let size = 0;
    for (const { name, content } of await parseMultipart(await body.read(limit), type)) {
      let text = '';
      await forEachYielding(decodeInPieces(content), (piece) => {
        // Decoding can triple the size.
        size += Buffer.byteLength(piece);
        if (size > limit.bytes) throw new GatewayError('body-too-large', limit.message);
        text += piece;
      });
      fields.append(name, text);
    }
    return fields;
  }
  if (!/^application\/x-www-form-urlencoded/i.test(type))
    throw unreadableBody('The form cannot be read. Open the page again, and send it once more.');
  // Decoding this kind of form cannot pause, so only an upload may be larger.
  const text = (await body.read(limit.bytes < FORM_LIMIT.bytes ? limit : FORM_LIMIT)).toString();
  if (text.split('&', MAX_FIELDS + 1).length > MAX_FIELDS)
    throw unreadableBody(`The form has over ${MAX_FIELDS} fields.`);
  return new URLSearchParams(text);
}
