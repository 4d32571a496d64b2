import { isUtf8 } from 'node:buffer';
import type { IncomingHttpHeaders } from 'node:http';
import { isPlaceholder, type Credentials } from '../../model/request.js';
import { type Parameters } from './parameters.js';

export const USER_PARAMETERS = ['user', 'username'];
export const SECRET_PARAMETERS = ['secret', 'key', 'password', 'pass'];

/** The credentials among the parameters, or else those of HTTP Basic. */
export function readCredentials(
  parameters: Parameters,
  basic: Credentials | undefined,
): Credentials {
  const hasSecret = parameters
    .all(SECRET_PARAMETERS)
    .some((value) => value !== '' && !isPlaceholder(value));
  if (basic?.secret !== undefined && !hasSecret) return basic;
  return {
    source: 'parameters',
    user: parameters.one(USER_PARAMETERS)?.trim(),
    secret: parameters.one(SECRET_PARAMETERS),
  };
}

/** Parses an Authorization header (RFC 7617). A damaged one counts as none. */
export function parseBasic(header: string | undefined): Credentials | undefined {
  const token = header && /^basic +([A-Za-z0-9+/]+={0,2})$/i.exec(header)?.[1];
  if (!token) return undefined;
  const bytes = Buffer.from(token, 'base64');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  // RFC 7617 ends the user at the first colon, but `hmac-sha512:name` holds one of its own.
  const [, user, secret] = /^(hmac-[a-z0-9.-]+:[^:]*|[^:]*):(.*)$/is.exec(text) ?? [];
  if (user === undefined) return undefined;
  return { source: 'basic', user: user || undefined, secret: secret === '' ? undefined : secret };
}

/**
 * Whether a browser may have sent this for another site's page, adding a Basic login that it
 * remembers. Over plain HTTP a browser sends no Sec-Fetch-Site, and a page can suppress Referer, so
 * there a browser's request counts as foreign unless it shows otherwise.
 */
export function mayBeCrossSite(headers: IncomingHttpHeaders, ownHost: string | undefined): boolean {
  // A page can have any URL prefetched, which Chromium then marks as if the user had typed it.
  if (headers['sec-purpose'] !== undefined) return true;
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const source = headers.origin ?? headers.referer;
  if (source !== undefined)
    return !URL.canParse(source) || new URL(source).host !== ownHost?.toLowerCase();
  // Many devices call themselves Mozilla, but only browsers also state a language.
  return headers['accept-language'] !== undefined && /^Mozilla\//.test(headers['user-agent'] ?? '');
}
