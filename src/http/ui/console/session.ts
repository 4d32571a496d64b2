import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { loginVersion, type Account } from '../../../services/accounts/accounts-file.js';
import type { HttpRequest } from '../../server/http-request.js';

export const SESSION_HOURS = 12;

const SESSION_COOKIE = 'dyndns_session';
const NEWS_COOKIE = 'dyndns_news';
const NEWS_SECONDS = 60;
// A browser drops a cookie of over 4096 bytes, and a proxy may refuse headers of that size.
const MAX_NEWS_BYTES = 1800;

/** What a change tells the page that it leads to. */
export interface Flash {
  readonly text: string;
  readonly warnings?: readonly string[];
}

export interface Session {
  readonly account: Account;
  /** Every form carries it. Another site cannot know it. */
  readonly formToken: string;
}

/** The console's cookies. They are signed, so no gateway has to remember them. */
export class Cookies {
  constructor(
    private readonly http: HttpRequest,
    private readonly key: Buffer,
  ) {}

  signIn(account: Account): void {
    const seconds = SESSION_HOURS * 3600;
    const endsAt = this.http.gateway.clock() + seconds * 1000;
    const claim = [encode(account.name), endsAt, randomBytes(12).toString('base64url')].join('.');
    const signature = this.sign('session', claim, loginVersion(account));
    this.set(SESSION_COOKIE, `${claim}.${signature}`, seconds);
  }

  signOut(): void {
    this.set(SESSION_COOKIE, '', 0);
  }

  /** The account is read anew each time, so a change of its patterns counts at once. */
  async session(): Promise<Session | undefined> {
    const { gateway } = this.http;
    const [name = '', endsAt, nonce, signature = ''] = this.get(SESSION_COOKIE);
    const account = Number(endsAt) > gateway.clock() && (await gateway.account(decode(name)));
    if (!account || account.role === 'device') return undefined;
    const claim = [name, endsAt, nonce].join('.');
    if (!isSame(signature, this.sign('session', claim, loginVersion(account)))) return undefined;
    return { account, formToken: this.sign('form', claim) };
  }

  leaveNews({ text, warnings = [] }: Flash): void {
    const kept = [...warnings];
    const size = () => Buffer.byteLength(JSON.stringify([text, ...kept]));
    while (kept.length > 0 && size() > MAX_NEWS_BYTES) kept.pop();
    const lost = warnings.length - kept.length;
    if (lost > 0) kept.push(`Warnings that are not shown here: ${lost}.`);
    const payload = encode(JSON.stringify({ text, warnings: kept }));
    this.set(NEWS_COOKIE, `${payload}.${this.sign('news', payload)}`, NEWS_SECONDS);
  }

  takeNews(): Flash | undefined {
    const [payload, signature = ''] = this.get(NEWS_COOKIE);
    if (!payload) return undefined;
    this.set(NEWS_COOKIE, '', 0);
    const isOurs = isSame(signature, this.sign('news', payload));
    return isOurs ? (JSON.parse(decode(payload)) as Flash) : undefined;
  }

  private sign(...parts: string[]): string {
    return createHmac('sha256', this.key).update(JSON.stringify(parts)).digest('base64url');
  }

  private get(name: string): string[] {
    return this.http.ctx.cookies.get(name)?.split('.') ?? [];
  }

  // Without a Path, a cookie is for the folder of this page (RFC 6265, 5.1.4). That is /admin under
  // whatever prefix the browser sees, also one that the proxy does not tell.
  private set(name: string, value: string, seconds: number): void {
    const { ctx, forwarding } = this.http;
    const isHttps = forwarding.protocol() === 'https' || ctx.get('origin').startsWith('https:');
    const attributes = `Max-Age=${seconds}; HttpOnly; SameSite=Lax${isHttps ? '; Secure' : ''}`;
    ctx.append('Set-Cookie', `${name}=${value}; ${attributes}`);
  }
}

/** Compares secrets in constant time. */
export function isSame(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

function encode(text: string): string {
  return Buffer.from(text).toString('base64url');
}

function decode(text: string): string {
  return Buffer.from(text, 'base64url').toString();
}
