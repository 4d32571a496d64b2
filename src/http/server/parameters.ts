import type { StandardCode } from '../../errors/codes.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { isPlaceholder } from '../../model/request.js';

// Each unknown name is compared with the known ones, to find misspellings.
const MAX_PARAMETERS = 1000;

export function isYes(value: string): boolean {
  return /^(1|yes|true|on)$/i.test(value);
}

export function isNo(value: string): boolean {
  return /^(0|no|false|off|nochg)$/i.test(value);
}

/** A request's parameters from its path, query and body. Names match in any case. */
export class Parameters {
  private readonly values = new Map<string, string[]>();
  private count = 0;

  add(name: string, value: string): void {
    if (++this.count > MAX_PARAMETERS) throw new GatewayError('too-many-parameters');
    const key = name.toLowerCase();
    const values = this.values.get(key);
    if (values) values.push(value);
    else this.values.set(key, [value]);
  }

  /** Adds a query string or form body, whose pairs `&` or `;` separates. */
  addEncoded(text: string): void {
    for (const pair of text.split(/[&;]/)) {
      if (pair === '') continue;
      const equals = pair.indexOf('=');
      if (equals === -1) this.add(decode(pair), '');
      else this.add(decode(pair.slice(0, equals)), decode(pair.slice(equals + 1)));
    }
  }

  /** Adds the members of a JSON object. An array counts as a repeated parameter. */
  addJson(text: string): void {
    for (const [name, member] of Object.entries(parseObject(text))) {
      for (const value of Array.isArray(member) ? (member as unknown[]) : [member]) {
        if (value === null) continue;
        if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') {
          throw new GatewayError('body-invalid');
        }
        this.add(name, String(value));
      }
    }
  }

  has(name: string): boolean {
    return this.values.has(name);
  }

  names(): Iterable<string> {
    return this.values.keys();
  }

  /** Every value under any of these names, as sent. */
  all(names: readonly string[]): string[] {
    const values: string[] = [];
    for (const name of names) for (const value of this.values.get(name) ?? []) values.push(value);
    return values;
  }

  /** The values that are neither empty nor placeholders. Throws if there are only placeholders. */
  filled(names: readonly string[], onPlaceholder: StandardCode = 'placeholder'): string[] {
    const given = this.all(names).filter((value) => value !== '');
    const real = given.filter((value) => !isPlaceholder(value));
    if (real.length === 0 && given.length > 0) throw new GatewayError(onPlaceholder);
    return real;
  }

  /** The one value for a thing that may go by several names. An empty value counts as none. */
  one(names: readonly string[], onPlaceholder?: StandardCode): string | undefined {
    const [first, ...others] = this.filled(names, onPlaceholder);
    if (others.some((other) => other !== first)) throw new GatewayError('parameter-conflict');
    return first;
  }

  /** A yes or no. `bare` is what the name without a value means. */
  flag(name: string, { bare }: { bare: boolean }): boolean {
    const value = this.one([name])?.trim();
    if (value === undefined) return bare && this.has(name);
    if (isYes(value)) return true;
    if (isNo(value)) return false;
    throw new GatewayError('flag-invalid');
  }
}

function decode(text: string): string {
  const spaced = text.includes('+') ? text.replaceAll('+', ' ') : text;
  if (!spaced.includes('%')) return spaced;
  try {
    return decodeURIComponent(spaced);
  } catch {
    // An unescaped `%`: a placeholder such as %IP%, or part of a password.
    return spaced;
  }
}

function parseObject(text: string): object {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message quotes the body, secrets and all.
    throw new GatewayError('body-invalid');
  }
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw new GatewayError('body-invalid');
}
