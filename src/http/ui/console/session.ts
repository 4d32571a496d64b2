import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { maySignIn } from '../../../model/policy.js';
import { loginVersion, type Account } from '../../../services/accounts/accounts-file.js';
import type { HttpRequest } from '../../server/http-request.js';

export const SESSION_HOURS = 12;

const SESSION_COOKIE = 'dyndns_session';
const FLASH_COOKIE = 'dyndns_news';
const FLASH_SECONDS = 60;
// A browser drops a cookie of over 4096 bytes, and a proxy may refuse headers of that size.
const MAX_FLASH_BYTES = 1800;

/** A message about a change, shown once on the next page. */
export interface Flash {
  readonly text: string;
  readonly warnings?: readonly string[];
  /** The link to the page that undoes the change. */
  readonly undo?: string | undefined;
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

  /** The account is read again each time, so a change of its patterns counts at once. */
  async session(): Promise<Session | undefined> {
    const { gateway } = this.http;
    const [name = '', endsAt, nonce, signature = ''] = this.get(SESSION_COOKIE);
    const account = Number(endsAt) > gateway.clock() && (await gateway.account(decode(name)));
    if (!account || !maySignIn(account)) return undefined;
    const claim = [name, endsAt, nonce].join('.');
    if (!isSame(signature, this.sign('session', claim, loginVersion(account)))) return undefined;
    return { account, formToken: this.sign('form', claim) };
  }

  setFlash({ text, warnings = [], undo }: Flash): void {
    const sizeOf = (line: string) => Buffer.byteLength(JSON.stringify(line)) + 1;
    let size = sizeOf(text) + sizeOf(undo ?? '');
    const kept = warnings.filter((warning) => (size += sizeOf(warning)) <= MAX_FLASH_BYTES);
    const lost = warnings.length - kept.length;
    if (lost > 0) kept.push(`Warnings that are not shown here: ${lost}.`);
    const payload = encode(JSON.stringify({ text, warnings: kept, undo }));
    this.set(FLASH_COOKIE, `${payload}.${this.sign('flash', payload)}`, FLASH_SECONDS);
  }

  takeFlash(): Flash | undefined {
    const [payload, signature = ''] = this.get(FLASH_COOKIE);
    if (!payload) return undefined;
    this.set(FLASH_COOKIE, '', 0);
    const isOurs = isSame(signature, this.sign('flash', payload));
    return isOurs ? (JSON.parse(decode(payload)) as Flash) : undefined;
  }

  private sign(...parts: string[]): string {
    return createHmac('sha256', this.key).update(JSON.stringify(parts)).digest('base64url');
  }

  private get(name: string): string[] {
    return this.http.ctx.cookies.get(name)?.split('.') ?? [];
  }

  // Without a Path, a cookie is for the folder of this page (RFC 6265, 5.1.4). That is /admin under
  // whatever prefix the browser sees, also one that the proxy does not report.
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
