import type { Context, Middleware } from 'koa';
import { GatewayError } from '../../errors/gateway-error.js';
import type { Parameters } from './parameters.js';

const MAX_BODY_SIZE = 64 * 1024;
// One line that starts with a name. In several, all but the first parameter would be lost.
const FORM = /^[&;]*[\w%.-]+(?:[=&;].*)?$/;

let parser: Promise<Middleware> | undefined;

// Every body is read as text, because devices label theirs carelessly and separate fields by `;`.
async function readAsText(ctx: Context): Promise<void> {
  // Loaded with the first body: it takes 8 MB, and most devices only ever send a GET.
  parser ??= import('koa-bodyparser').then(({ default: bodyParser }) =>
    bodyParser({ enableTypes: ['text'], textLimit: `${MAX_BODY_SIZE}b` }),
  );
  await (
    await parser
  )(ctx, () => Promise.resolve());
}

/** Adds the parameters of a form or JSON body. One that cannot be read is refused, never ignored. */
export async function addBody(ctx: Context, parameters: Parameters): Promise<void> {
  const { headers } = ctx.req;
  if (headers['transfer-encoding'] === undefined && !Number(headers['content-length'])) return;
  // No device compresses, and the parser lets a damaged stream raise an error that nothing catches.
  if ((headers['content-encoding'] ?? 'identity') !== 'identity')
    throw new GatewayError('body-invalid');
  const declaredType = headers['content-type'] ?? '';
  headers['content-type'] = 'text/plain';
  try {
    await readAsText(ctx);
  } catch (error) {
    // The rest of the body is still on its way.
    ctx.set('Connection', 'close');
    const tooLarge = error instanceof Error && 'status' in error && error.status === 413;
    throw new GatewayError(tooLarge ? 'body-too-large' : 'body-invalid');
  }
  const text = ctx.request.rawBody.trim();
  if (text === '') return;
  if (text.startsWith('{') || /^[^;]*json/i.test(declaredType)) parameters.addJson(text);
  else if (/^multipart\/form-data/i.test(declaredType))
    await addMultipart(ctx.request.rawBody, declaredType, parameters);
  else if (FORM.test(text)) parameters.addEncoded(text);
  else throw new GatewayError('body-invalid');
}

// dyndns.pl took these through Perl's CGI module, and `curl -F` sends them.
async function addMultipart(body: string, type: string, parameters: Parameters): Promise<void> {
  const response = new Response(body, { headers: { 'content-type': type } });
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it buffers, which is fine for 64 KiB
  const form = await response.formData().catch(() => undefined);
  if (!form) throw new GatewayError('body-invalid');
  for (const [name, value] of form) {
    parameters.add(name, typeof value === 'string' ? value : await value.text());
  }
}
