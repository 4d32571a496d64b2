// The paths at which dyndns.pl was usually installed.
const MOUNT = /^(?:\/cgi-bin)?\/dyndns(?:\.pl)?(?=\/|$)/i;

// Some clients add their own path to a URL that has one, even after its query.
const ADDED_PATH = /\/(?:nic|v2|v3)\/update\?/gi;
const DOUBLED_PATH = /(?<=\/update)\/(?:nic|v2|v3)\/update\/?$/i;

/** A request line's target, taken apart. */
export interface Target {
  /** One of dyndns.pl's locations, or empty at the root. */
  readonly mount: string;
  /** What follows the mount, with repeated slashes made one. Empty if nothing does. */
  readonly path: string;
  readonly query: string;
}

/** `new URL` is not usable here: it reads `//update` as a host, and throws on what devices send. */
export function parseTarget(url: string): Target {
  // Node hands over unescaped UTF-8 a byte at a time.
  const text = /[\x80-\xff]/.test(url) ? Buffer.from(url, 'latin1').toString() : url;
  const mark = text.indexOf('?');
  const fullPath = (mark === -1 ? text : text.slice(0, mark))
    .replace(/^https?:\/\/[^/]*/i, '')
    .replace(/\/{2,}/g, '/')
    .replace(DOUBLED_PATH, '');
  const mount = MOUNT.exec(fullPath)?.[0] ?? '';
  return {
    mount,
    path: fullPath.slice(mount.length),
    query: mark === -1 ? '' : text.slice(mark + 1).replace(ADDED_PATH, '&'),
  };
}

/** The path for the router, without the characters on which Koa's URL parser may throw. */
export function routablePath({ path }: Target): string {
  return (path.startsWith('/') ? path : `/${path}`).replace(/[^!-~]|[#\\]/gu, encodeURIComponent);
}
