import { badRecord, shown } from '../bad-record.js';
import { escapeByte, formatName, isWithin, parseName, type Name } from '../name.js';
import { parseDataTokens } from '../record-data.js';
import { FieldInput } from '../record-text/field.js';
import { isQuoted, Lexer, unquoted } from '../record-text/lexer.js';
import { parseTtl, Type, type Bytes, type ResourceRecord } from '../record.js';
import { WireReader } from '../wire-reader.js';
import type { Generation } from './generate.js';
import { parseHeader, type Header } from './header.js';
import {
  warningForComment,
  warningForName,
  warningForTarget,
  warningForText,
} from './likely-mistakes.js';
import { Owner } from './owner.js';
import * as providers from './providers.js';

/** What the lines of one file pass on to those after them. `$INCLUDE` does not change it. */
export interface Scope {
  origin: Name;
  /** `unreadable` after a bad name, so that the lines below it are given to no other name. */
  owner: Owner | 'unreadable' | undefined;
}

/** The tokens of one record, and the comment after them. */
type Entry = Pick<Lexer, 'tokens' | 'comment'>;

/** Turns the entries of a zone file, and of those it includes, into records as BIND does. */
export class RecordParser {
  /** Warnings that the caller has not taken yet. */
  readonly warnings: string[] = [];
  /** From `$TTL`, or from the minimum of an SOA that came before any TTL. */
  defaultTtl: number | undefined;

  private lastTtl: number | undefined;
  private hasSoa = false;
  private hasAutomaticTtl = false;

  constructor(
    private readonly zone: Name,
    /** For records that BIND would refuse because they have no TTL. */
    private fallbackTtl: number | undefined,
  ) {}

  /** The record of the lexer's entry, unless it is left out. Throws `bad-record`. */
  parse(entry: Lexer, scope: Scope): ResourceRecord | undefined {
    const { tokens, isIndented, comment } = entry;
    const written = isIndented ? undefined : this.readOwner(tokens[0] ?? '', scope);
    if (scope.owner === undefined) {
      throw badRecord('the line starts with a blank, but no line above gives it a name');
    }
    const header = parseHeader(tokens, isIndented ? 0 : 1);
    const { type } = header;
    // Taken first, so that a fault in the data does not leave the lines below without a TTL.
    this.lastTtl = header.ttl ?? this.lastTtl;
    const data = this.parseData(entry, header, scope.origin);
    let ttl = this.ttlFor(header, data);
    if (scope.owner === 'unreadable') return undefined;
    if (type === Type.SOA) scope.owner = this.placeSoa(scope.owner);
    const { name } = scope.owner;
    if (!this.belongsToZone(name, type)) return undefined;

    if (written !== undefined)
      this.warn(warningForComment(written) ?? warningForName(name, written, this.zone));
    if (comment !== '') this.warn(providers.explainComment(comment));
    const shared = scope.owner.add(type, data, ttl);
    if (shared !== ttl) {
      this.warn(`the TTL ${ttl} becomes ${shared}, as in the first record of this name and type`);
      ttl = this.lastTtl = shared;
    }
    if (ttl === 1 && !this.hasAutomaticTtl) {
      this.hasAutomaticTtl = true;
      this.warn(providers.AUTOMATIC_TTL);
    }
    return { name, type, ttl, data };
  }

  /** One record of a `$GENERATE`, unless it is left out. Throws `bad-record`. */
  generate(generation: Generation, counter: number, scope: Scope): ResourceRecord | undefined {
    const { header } = generation;
    const { type } = header;
    const written = generation.owner(counter);
    const name = parseName(written, scope.origin);
    const entry = new Lexer(generation.data(counter));
    entry.next();
    if (entry.problem !== undefined) throw badRecord(entry.problem);
    this.lastTtl = header.ttl ?? this.lastTtl;
    const data = this.parseData(entry, { ...header, dataStart: 0 }, scope.origin);
    const ttl = this.ttlFor(header, data);
    if (!this.belongsToZone(name, type)) return undefined;
    this.warn(warningForName(name, written, this.zone));
    const pending = scope.owner instanceof Owner ? scope.owner.pendingTtl(name, type, data) : ttl;
    return { name, type, ttl: pending ?? ttl, data };
  }

  /** Makes the token the current name, and returns the text that was read. */
  private readOwner(token: string, scope: Scope): string {
    const { owner, origin } = scope;
    scope.owner = 'unreadable';
    const repaired = providers.withoutOriginMark(token);
    const written = repaired ?? (isQuoted(token) ? escapeQuotedName(token) : token);
    providers.refuseOctalWildcard(written);
    const name = parseName(written, origin);
    if (repaired !== undefined) {
      this.warn(`${shown(token)} is how GoDaddy writes ${formatName(name)}, and is read as that`);
    }
    scope.owner =
      owner instanceof Owner ? owner.next(name, written, origin) : new Owner(name, written, origin);
    return written;
  }

  private parseData({ tokens, comment }: Entry, { type, dataStart }: Header, origin: Name): Bytes {
    providers.refuseService(type, tokens[dataStart] ?? '');
    const input = new FieldInput(tokens, dataStart, { origin });
    const data = parseDataTokens(type, input);
    if (type === Type.TXT || type === Type.SPF) {
      this.warn(warningForText(tokens.slice(dataStart), comment));
    }
    for (const written of input.dottedNames ?? []) {
      this.warn(warningForTarget(parseName(written, origin), written, this.zone));
    }
    return data;
  }

  private ttlFor({ ttl, type }: Header, data: Bytes): number {
    const known = ttl ?? this.defaultTtl ?? this.lastTtl;
    if (known !== undefined) return known;
    if (type === Type.SOA) {
      const minimum = new WireReader(data.slice(-4)).integer(4);
      return (this.defaultTtl = parseTtl(String(minimum)));
    }
    if (this.fallbackTtl !== undefined) return this.fallbackTtl;
    // One error is enough for the whole file.
    this.fallbackTtl = 0;
    throw badRecord('the record has no TTL: put a line such as "$TTL 1h" at the top');
  }

  private placeSoa(owner: Owner): Owner {
    const { zone } = this;
    const isFirst = !this.hasSoa;
    this.hasSoa = true;
    if (owner.name === zone || !isFirst) return owner;
    if (!providers.isMisspelledApex(owner.name, zone)) {
      throw badRecord(
        `the SOA is that of ${formatName(owner.name)}, but the zone is ${formatName(zone)}`,
      );
    }
    this.warn(`the SOA's name is read as ${formatName(zone)} (Cloudflare's exports misspell it)`);
    return new Owner(zone, '@', zone);
  }

  /** Whether the record belongs to the zone. Throws if it cannot stand at that name. */
  private belongsToZone(name: Name, type: number): boolean {
    const { zone } = this;
    if (!isWithin(name, zone)) {
      this.warn(`${formatName(name)} is outside the zone ${formatName(zone)} and is left out`);
      return false;
    }
    if (type === Type.CNAME && name === zone) throw badRecord(providers.explainApexAlias(zone));
    if (type === Type.SOA && name !== zone) {
      throw badRecord(`an SOA is allowed only at the zone name, not at ${formatName(name)}`);
    }
    return true;
  }

  private warn(warning: string | undefined): void {
    if (warning !== undefined) this.warnings.push(warning);
  }
}

/** BIND allows quotes around a record's name. This spells the same name without them. */
function escapeQuotedName(token: string): string {
  return unquoted(token).replace(/\\[^]|[ \t();]/g, (part) =>
    part.length > 1 ? part : escapeByte(part),
  );
}
