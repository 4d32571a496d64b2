import { domainToASCII } from 'node:url';
import { formatName, type Name } from '../dns/name.js';
import { decodeText, formatType, Type } from '../dns/record.js';
import { globMatcher, toAsciiPattern } from './search.js';
import type { ZoneTable } from './zone-table.js';

export interface SearchOptions {
  /** Matches anywhere in a name or in data. With `*` in it, it must match the whole of one. */
  readonly search?: string | undefined;
  /** `*` is a character like any other, and a record's type counts as part of its data. */
  readonly literal?: boolean | undefined;
}

export interface TableSearch {
  matchesName(name: Name): boolean;
  matchesRow(row: number): boolean;
}

/** Unless it is literal, this finds what `recordMatcher` finds, without formatting each record. */
export function searchIn(table: ZoneTable, { search = '', literal }: SearchOptions): TableSearch {
  if (search === '') return { matchesName: () => true, matchesRow: () => true };
  if (literal) return literalSearch(table, search);
  const matches = textMatcher(search);
  return {
    matchesName: nameMatcher(search),
    matchesRow(row) {
      const text = table.text(row);
      if (matches(text)) return true;
      if (table.type(row) !== Type.TXT) return text.endsWith('.') && matches(text.slice(0, -1));
      const isPlain = !text.includes('\\') && text.indexOf('"', 1) === text.length - 1;
      return matches(isPlain ? text.slice(1, -1) : decodeText(table.value(row)).toLowerCase());
    },
  };
}

/** Finds a name by its stored or its printed spelling. */
export function nameMatcher(search: string): (name: string) => boolean {
  const matches = textMatcher(toAsciiPattern(search));
  return (name) => matches(name) || matches(formatName(name as Name));
}

function literalSearch(table: ZoneTable, search: string): TableSearch {
  const wanted = ((/\P{ASCII}/u.test(search) && domainToASCII(search)) || search).toLowerCase();
  return {
    matchesName: (name) => name.includes(wanted),
    matchesRow(row) {
      const type = table.isHostRow(row) ? '' : `${formatType(table.type(row)).toLowerCase()} `;
      return (type + table.text(row)).includes(wanted);
    },
  };
}

/** For texts in lower case. Most are ruled out by a plain search, which is many times faster. */
function textMatcher(search: string): (text: string) => boolean {
  const parts = search.toLowerCase().split(/[*?]/);
  const longest = parts.reduce((a, b) => (b.length > a.length ? b : a));
  if (parts.length === 1) return (text) => text.includes(longest);
  const matches = globMatcher(search.includes('*') ? search : `*${search}*`);
  return (text) => text.includes(longest) && matches(text);
}
