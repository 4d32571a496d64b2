import { GatewayError, hasCode } from '../errors/gateway-error.js';

export type Parser<T> = (text: string, context: { readonly folder: string }) => T;

/** `fault` follows the setting's name. It never repeats the value, which may be a secret. */
export const badValue = (fault: string) => new GatewayError('bad-value', fault);

/** Makes a parser from a function that returns `undefined` for bad text. */
export function expecting<T>(what: string, parse: (text: string) => T | undefined): Parser<T> {
  return (text) => {
    const value = parse(unquote(text));
    if (value === undefined) throw badValue(`must be ${what}`);
    return value;
  };
}

const QUOTED = /^(?:'([^']*)'|"([^"]*)"|‘([^’]*)’|“([^”]*)”)\s*;?$/;

/** Drops the quotes, and a semicolon after them, that a value had in the Perl script. */
export function unquote(text: string): string {
  const quoted = QUOTED.exec(text);
  if (quoted) return quoted.slice(1).join('').trim();
  if (/^['"]/.test(text)) {
    throw badValue('has a quote that is not closed at its end (a # starts a comment anywhere)');
  }
  return /^undef\s*;?$/.test(text) ? '' : text;
}

/** An empty value is `undefined`, and so is the word `none`, such as `off`. */
export function optional<T>(parse: Parser<T>, none = ''): Parser<T | undefined> {
  return (text, context) =>
    ['', none].includes(unquote(text).toLowerCase()) ? undefined : parse(text, context);
}

/** A comma-separated list, also as Perl writes it: `'a, b'`, `('a', 'b')` or `qw(a b)`. */
export function list<T>(parseItem: Parser<T>, { atLeastOne = false } = {}): Parser<T[]> {
  return (text, context) => {
    const items = splitList(text).filter((item) => unquote(item) !== '');
    if (atLeastOne && items.length === 0) throw badValue('must not be empty');
    return items.map((item, index) => {
      try {
        return parseItem(item, context);
      } catch (error) {
        if (!hasCode(error, 'bad-value') || items.length === 1) throw error;
        throw badValue(`entry ${index + 1} ${error.message}`);
      }
    });
  };
}

function splitList(text: string): string[] {
  const [, words, inner] = /^(?:qw\s*\((.*)\)|\((.*)\))\s*;?$/.exec(text) ?? [];
  if (words !== undefined) return words.split(/\s+/);
  const body = inner?.trim() ?? text;
  return (QUOTED.test(body) ? unquote(body) : body).split(',').map((item) => item.trim());
}

export function oneOf<const Word extends string>(...words: Word[]): Parser<Word> {
  return expecting(`one of ${words.join(', ')}`, (text) =>
    words.find((word) => word === text.toLowerCase()),
  );
}

export function wholeNumber(max: number): Parser<number> {
  return expecting(`a whole number from 0 to ${max}`, (text) =>
    /^\d+$/.test(text) && Number(text) <= max ? Number(text) : undefined,
  );
}

const UNIT_SECONDS = { w: 604_800, d: 86_400, h: 3600, m: 60, s: 1 };
// The largest TTL (RFC 2181, 8), some 68 years.
const MAX_SECONDS = 2 ** 31 - 1;

/** Parses a number with an optional `s`, `m`, `h`, `d` or `w` into whole seconds. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?)\s*([smhdw])?$/.exec(text.toLowerCase()) ?? [];
  const exact = Number(amount) * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS];
  const seconds = Math.round(exact);
  // `3.600` is more likely 3600 with a separator than 4 seconds.
  return seconds <= MAX_SECONDS && Math.abs(exact - seconds) < 1e-6 ? seconds : undefined;
}

export function duration({ min = 0, max = MAX_SECONDS } = {}): Parser<number> {
  const range = `from ${min} to ${max} whole seconds`;
  return expecting(`a number with an optional s, m, h, d or w, such as 90m, ${range}`, (text) => {
    const seconds = parseDuration(text);
    return seconds !== undefined && seconds >= min && seconds <= max ? seconds : undefined;
  });
}
