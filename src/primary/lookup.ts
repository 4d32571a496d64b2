import { childOf, formatName, isWithin, parentOf, ROOT, type Name } from '../dns/name.js';
import { decodeTarget, formatRecordData } from '../dns/record-data.js';
import { formatType, Type, type ResourceRecord } from '../dns/record.js';
import { isSameKey, type TsigKey } from '../dns/tsig-key.js';
import { NO_UPDATE } from '../dns/update.js';
import type { Question, Reply } from '../dns/wire/reply.js';
import { GatewayError, hasCode } from '../errors/gateway-error.js';
import type { DdnsRequest } from '../model/request.js';
import type { Primary } from './primaries.js';

/** A name that leads to another. */
export interface Alias {
  readonly name: Name;
  readonly target: Name;
  /** The name's CNAME, or a DNAME above it. */
  readonly record: Omit<ResourceRecord, 'ttl'>;
}

/** A query's answer. It may come from a wildcard or another view, or be out of date. */
export interface LookupResult {
  readonly exists: boolean;
  readonly answers: readonly ResourceRecord[];
  readonly alias: Alias | undefined;
  /** The name's zone, if a reply showed it. */
  readonly zone: Name | undefined;
}

/** Keys to sign queries with, since a server may pick the view by the key or demand one. */
export interface QueryKeys {
  /** They are tried in order until the server answers for one. The last try is unsigned. */
  readonly keys: readonly TsigKey[];
  /** If queries are refused for one of these, more messages are sent to find the cause. */
  readonly diagnosed?: readonly TsigKey[];
  readonly onSigned?: (key: TsigKey, reply: Reply) => void;
}

interface Answer {
  readonly reply: Reply;
  /** The key that the server signed it with. */
  readonly key?: TsigKey;
  /** The keys that the server knows, and refused the query for. */
  readonly refusedKeys: readonly TsigKey[];
}

/** Queries to one server on behalf of one request. Only authoritative answers count. */
export class Lookup {
  private keys: readonly TsigKey[];
  private diagnosis: Promise<void> | undefined;
  private firstQuery: Promise<Answer> | undefined;

  constructor(
    private readonly primary: Primary,
    private readonly request: Pick<DdnsRequest, 'deadline' | 'trace'>,
    private readonly signing?: QueryKeys,
  ) {
    this.keys = (signing?.keys ?? []).filter(
      (key, index, all) => all.findIndex((other) => isSameKey(other, key)) === index,
    );
  }

  /** Asks for each type by itself. */
  async read(name: Name, types: readonly number[]): Promise<LookupResult> {
    try {
      return toLookupResult(name, await Promise.all(types.map((type) => this.ask(name, type))));
    } catch (error) {
      if (!isServerFailure(error)) throw error;
      // PowerDNS fails every query that chases an alias into a loop. One for the CNAME chases nothing.
      const result = toLookupResult(name, [await this.ask(name, Type.CNAME)]);
      if (result.alias === undefined) throw error;
      return result;
    }
  }

  /** Like `read`, mostly in one query. It may miss records, so a prerequisite must confirm it. */
  async queryAny(name: Name, types: readonly number[]): Promise<LookupResult> {
    const reply = await this.ask(name, Type.ANY).catch((error: unknown) => {
      if (isServerFailure(error)) return undefined;
      throw error;
    });
    if (!reply) return this.read(name, types);
    const result = toLookupResult(name, [reply]);
    const shown = new Set(result.answers.map(({ type }) => type));
    shown.delete(Type.RRSIG);
    // A server may answer ANY with just one of the name's types (RFC 8482).
    return shown.size === 1 && result.alias === undefined ? this.read(name, types) : result;
  }

  /** The zone that the server serves the name from. */
  async zoneOf(name: Name): Promise<Name> {
    for (let step = name; step !== ROOT; step = parentOf(step)) {
      const { alias, zone } = await this.read(step, [Type.SOA]);
      if (zone !== undefined) return zone;
      // At an alias the reply is about its target, but an alias is never a zone's apex.
      if (alias === undefined) break;
    }
    throw noSuchZone(name, 'no SOA');
  }

  /** Whether a wildcard could be behind this answer. If so, it answers for `*` beside the name too. */
  async mayBeSynthesised({ name, type, data }: Alias['record']): Promise<boolean> {
    const sibling = childOf(parentOf(name), '*');
    if (sibling === undefined || type === Type.DNAME) return false;
    const { answers, alias } = await this.read(sibling, [type]);
    // A server may return a name in the letter case of the question.
    if (type === Type.CNAME) return alias?.target === decodeTarget(data);
    return answers.some((record) => record.type === type && record.data === data);
  }

  /** Whether the server knows the key, and refuses its queries for the zone. */
  async refusesKey(zone: Name, key: TsigKey): Promise<boolean> {
    const signing = { key, deadline: this.request.deadline };
    const { reply } = await this.primary.client.signedQuery(
      { name: zone, type: Type.SOA },
      signing,
    );
    return reply?.rcode === 'REFUSED';
  }

  private async ask(name: Name, type: number): Promise<Reply> {
    const { reply, key, refusedKeys } = await this.send({ name, type });
    this.request.trace?.push(
      `query ${formatName(name)} ${formatType(type)}${key ? `, signed with ${key.name}` : ''}: ${reply.rcode}`,
      ...reply.answers.map(
        (record) =>
          `  ${formatName(record.name)} ${formatType(record.type)} ${formatRecordData(record.type, record.data)}`,
      ),
    );
    // When a server chases an alias, the rcode is about the target.
    if (reply.authoritative && aliasIn(reply.answers, name) !== undefined) return reply;
    if (isRefused(reply)) {
      const refused = refusedKeys.find((each) => this.signing?.diagnosed?.includes(each));
      if (refused) await (this.diagnosis ??= this.checkAllowQuery(name, refused));
      throw noSuchZone(name, reply.rcode);
    }
    if (reply.rcode !== 'NOERROR' && reply.rcode !== 'NXDOMAIN') {
      throw new GatewayError('server-failure', {
        detail: `A query for ${name} got ${reply.rcode}.`,
      });
    }
    if (!reply.authoritative) throw noSuchZone(name, 'an answer without authority');
    return reply;
  }

  /** Queries that are sent together wait for the first to find the key. */
  private send(question: Question): Promise<Answer> {
    const send = () => this.sendWithEachKey(question);
    if (this.keys.length < 2) return send();
    return this.firstQuery?.then(send) ?? (this.firstQuery = send());
  }

  private async sendWithEachKey(question: Question): Promise<Answer> {
    const { client } = this.primary;
    const { deadline, trace } = this.request;
    const refusedKeys: TsigKey[] = [];
    for (const key of this.keys) {
      const { reply, rejection } = await client.signedQuery(question, { key, deadline });
      if (reply) this.signing?.onSigned?.(key, reply);
      if (reply && !isRefused(reply)) return { reply, key, refusedKeys };
      if (reply) refusedKeys.push(key);
      else this.keys = this.keys.filter((other) => other !== key);
      // People swap user and password, so an unknown key's name is left out.
      trace?.push(`a signed query got ${rejection ?? reply.rcode}`);
    }
    return { reply: await client.query(question, { deadline }), refusedKeys };
  }

  /**
   * BIND answers REFUSED both for a zone that it lacks and for one that `allow-query` closes. An
   * update distinguishes them: NOTAUTH for the first, REFUSED for the second. PowerDNS never
   * answers NOTAUTH.
   */
  private async checkAllowQuery(name: Name, key: TsigKey): Promise<void> {
    const signing = { key, deadline: this.request.deadline };
    const rcodeFor = async (zone: Name) => {
      const result = await this.primary.client.sendUpdate(zone, NO_UPDATE, signing);
      return result.signed && result.rcode;
    };
    if ((await rcodeFor(NO_ZONE)) !== 'NOTAUTH') return;
    for (let zone = name; zone !== ROOT; zone = parentOf(zone)) {
      if ((await rcodeFor(zone)) !== 'REFUSED') continue;
      throw queriesRefused(zone, key);
    }
  }
}

// RFC 6761, 6.4
const NO_ZONE = 'no-such-zone.invalid' as Name;

function toLookupResult(name: Name, replies: readonly Reply[]): LookupResult {
  const all = replies.flatMap((reply) => reply.answers);
  const alias = aliasIn(all, name);
  const marksZone = (record: ResourceRecord) =>
    (record.type === Type.SOA || record.type === Type.NS) && isWithin(name, record.name);
  const apex = all.find(marksZone) ?? replies.flatMap((reply) => reply.authorities).find(marksZone);
  return {
    exists: replies.some(({ rcode }) => rcode === 'NOERROR'),
    answers: all.filter((record) => record.name === name),
    alias,
    zone: alias === undefined ? apex?.name : undefined,
  };
}

function aliasIn(answers: readonly ResourceRecord[], name: Name): Alias | undefined {
  const cname = answers.find((record) => record.type === Type.CNAME && record.name === name);
  if (!cname) return undefined;
  const dname = answers.find(
    (record) => record.type === Type.DNAME && isWithin(parentOf(name), record.name),
  );
  return { name, target: decodeTarget(cname.data), record: dname ?? cname };
}

function isRefused({ rcode }: Reply): boolean {
  return rcode === 'REFUSED' || rcode === 'NOTAUTH';
}

/** The error for a zone whose `allow-query` leaves out the key. */
export function queriesRefused(zone: Name, key: TsigKey): GatewayError {
  const detail = `${zone} refuses queries that are signed with ${key.name}.`;
  return new GatewayError('allow-query', { detail });
}

function isServerFailure(error: unknown): boolean {
  return hasCode(error, 'server-failure');
}

function noSuchZone(name: Name, answer: string): GatewayError {
  return new GatewayError('no-such-zone', { detail: `A query for ${name} got ${answer}.` });
}
