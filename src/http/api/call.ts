import { setImmediate as nextTurn } from 'node:timers/promises';
import { shown } from '../../dns/bad-record.js';
import { parseName, ROOT, type Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { seesZone } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { Gateway } from '../../services/gateway.js';
import type { Format, HttpRequest } from '../server/http-request.js';
import { streamReply } from '../server/stream-reply.js';
import { invalid } from './api-error.js';
import type { JsonFields } from './json-fields.js';
import { readJson } from './request-body.js';
import { decodeZoneId } from './shapes.js';

const CHUNK_SIZE = 64 * 1024;

/** One request to the API whose login has passed. */
export class Call {
  readonly gateway: Gateway;
  private parameters: URLSearchParams | undefined;

  constructor(
    readonly http: HttpRequest,
    readonly principal: Principal,
    private readonly zoneId: string,
  ) {
    this.gateway = http.gateway;
  }

  parameter(name: string): string | undefined {
    return (this.parameters ??= new URLSearchParams(this.http.target.query)).get(name) ?? undefined;
  }

  /** A parameter that is true unless it is given as false. */
  wants(name: string): boolean {
    const value = this.parameter(name) ?? 'true';
    if (value === 'true' || value === 'false') return value === 'true';
    throw invalid(`The parameter ${name} must be true or false, not ${shown(value)}.`);
  }

  body(): Promise<JsonFields> {
    return readJson(this.http.ctx.req);
  }

  /** The zone in the path. The answer for one that is not the account's does not tell if it exists. */
  async zone({ toChange = false } = {}): Promise<Name> {
    const { principal, gateway } = this;
    const text = decodeZoneId(this.zoneId);
    const notFound = () =>
      new GatewayError('no-such-zone', `Could not find domain ${shown(text)}.`);
    let zone: Name;
    try {
      zone = parseName(text, ROOT);
    } catch (error) {
      throw hasCode(error, 'bad-record') ? notFound() : error;
    }
    if (toChange && !seesZone(principal, zone))
      throw new GatewayError(
        'forbidden',
        `All names in ${zone} are outside this account's patterns.`,
      );
    if (!(await gateway.zones.isVisibleTo(principal, zone))) throw notFound();
    this.http.summary.zone = zone;
    return zone;
  }

  send(value: unknown, status = 200): void {
    this.http.send(status, 'json', JSON.stringify(value));
  }

  /** The 204 after a change, or after a request that needed none. */
  sendDone({ changed }: { changed: boolean }): void {
    const { ctx, summary } = this.http;
    summary.outcome = changed ? 'good' : 'nochg';
    ctx.respond = false;
    ctx.res.writeHead(204).end();
  }

  /** Sends a long body no faster than it is read, and lets other requests in between. */
  stream(format: Format, pieces: Iterable<string>, status = 200): Promise<void> {
    return streamReply(this.http, { format, status }, inChunks(pieces));
  }
}

async function* inChunks(pieces: Iterable<string>): AsyncGenerator<string> {
  let chunk = '';
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_SIZE) continue;
    yield chunk;
    chunk = '';
    await nextTurn();
  }
  yield chunk;
}
