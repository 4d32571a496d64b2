import type { HttpRequest } from '../../server/http-request.js';
import type { Target } from '../../server/target.js';

/**
 * A link to the gateway's root with these parameters. It is relative, and from the root itself it
 * is a query alone, so it holds under any mount and behind a proxy that does not tell its prefix.
 */
export function linkTo({ path }: Target, parameters: Record<string, string> = {}): string {
  const depth = path.split('/').length - 2;
  const root = path.length <= 1 ? '' : '../'.repeat(Math.max(0, depth)) || './';
  const query = new URLSearchParams(parameters).toString();
  // An empty link would mean this very URL, with any secret in its query.
  return query === '' && root !== '' ? root : `${root}?${query}`;
}

/** A relative link would leave a prefix that has no final slash, so one that is known is spelled out. */
export function linkToConsole({ target, forwarding }: HttpRequest): string {
  const { path, mount } = target;
  const prefix = forwarding.strippedPrefix();
  if (prefix !== '') return `${prefix}${mount}/admin/`;
  if (path === '' && mount !== '') return `${mount.slice(mount.lastIndexOf('/') + 1)}/admin/`;
  return `${path.length <= 1 ? '' : linkTo(target)}admin/`;
}
