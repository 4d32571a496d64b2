import { createHmac } from 'node:crypto';
import { request as httpRequest, STATUS_CODES, type OutgoingHttpHeaders } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { NotifyTarget } from '../../config/history-values.js';
import { describeCause } from '../../errors/gateway-error.js';
import { fitLines, type Message } from './messages.js';
import { NO_ANSWER, plainCause, SEND_TIMEOUT_MS, type SendFailure } from './sending.js';

type HttpTarget = Exclude<NotifyTarget, { kind: 'mail' }>;

// Discord refuses a longer `content`, and ntfy turns a longer message into an attachment.
const MAX_BYTES = { chat: 2000, ntfy: 4096 };
const REJECTING_STATUSES = [400, 413, 422];

/** Posts JSON as the Standard Webhooks specification says, with the fields that Slack and Discord read. */
export function sendWebhook(
  target: HttpTarget,
  { id, type, time, lines, data }: Message,
  { secret, now, signal }: { secret: Buffer | undefined; now: number; signal: AbortSignal },
): Promise<SendFailure | undefined> {
  // A zero-width space ends a mention such as @everyone, in any chat that finds those in plain text.
  const quiet = lines.map((line) => line.replace(/(?<![a-z\d])@/gi, '@\u200b'));
  const body = JSON.stringify({
    type,
    timestamp: new Date(time).toISOString(),
    data,
    text: fitLines(quiet.map(escapeForSlack), MAX_BYTES.chat),
    mrkdwn: false,
    content: fitLines(quiet.map(escapeForDiscord), MAX_BYTES.chat),
    allowed_mentions: { parse: [] },
  });
  const timestamp = Math.floor(now / 1000);
  const signature =
    secret && createHmac('sha256', secret).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(signature && { 'webhook-signature': `v1,${signature}` }),
  };
  return post(target, body, { headers, signal });
}

export function sendToNtfy(
  target: HttpTarget,
  { title, lines, type }: Message,
  signal: AbortSignal,
): Promise<SendFailure | undefined> {
  const headers = {
    'content-type': 'text/plain; charset=utf-8',
    title: title.replace(/[^ -~]/g, '?'),
    tags: type,
  };
  return post(target, fitLines(lines, MAX_BYTES.ntfy), { headers, signal });
}

function escapeForSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function escapeForDiscord(text: string): string {
  return text.replace(/[\\*_~`|<[]/g, '\\$&');
}

/** Node follows no redirect, so a target cannot send the gateway to another address. */
function post(
  { url, login }: HttpTarget,
  body: string,
  own: { headers: OutgoingHttpHeaders; signal: AbortSignal },
): Promise<SendFailure | undefined> {
  const headers = {
    ...own.headers,
    'user-agent': 'dyndns-gateway',
    'content-length': Buffer.byteLength(body),
  };
  const timeout = AbortSignal.timeout(SEND_TIMEOUT_MS);
  const signal = AbortSignal.any([timeout, own.signal]);
  const options = { method: 'POST', headers, auth: login, agent: false, signal };
  return new Promise((resolve) => {
    const request = (url.startsWith('https:') ? httpsRequest : httpRequest)(
      url,
      options,
      (response) => {
        const status = response.statusCode ?? 0;
        // The body is not read, since it could quote the URL.
        response.destroy();
        const hint = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
        const cause = `it answered ${status} ${STATUS_CODES[status] ?? ''}`.trim() + hint;
        resolve(
          status >= 200 && status < 300
            ? undefined
            : { cause, isRejection: REJECTING_STATUSES.includes(status) },
        );
      },
    );
    request.on('error', (error) =>
      resolve({
        cause: timeout.aborted ? NO_ANSWER : plainCause(describeCause(error)),
        isRejection: false,
      }),
    );
    request.end(body);
  });
}
