import { unescape } from 'node:querystring';
import { shown } from '../../dns/bad-record.js';
import { parseName, ROOT, type Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import { seesZone } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import type { Gateway } from '../../services/gateway.js';
import { TimeSlice } from '../../util/yielding.js';
import type { Format, HttpRequest } from '../server/http-request.js';
import { streamReply } from '../server/streaming.js';

const CHUNK_SIZE = 64 * 1024;

/** One request to the API whose login has passed. */
export class Call {
  readonly gateway: Gateway;
  readonly query: URLSearchParams;

  constructor(
    readonly http: HttpRequest,
    readonly principal: Principal,
    readonly inPath: Readonly<Record<string, string>>,
  ) {
    this.gateway = http.gateway;
    this.query = new URLSearchParams(http.target.query);
  }

  /** The zone in the path. For a zone outside the account, the error does not reveal whether it exists. */
  async zone({ toChange = false } = {}): Promise<Name> {
    const { principal, gateway } = this;
    const text = unescape((this.inPath['zone_id'] ?? '').replaceAll('=', '%'));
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
  const slice = new TimeSlice();
  let chunk = '';
  for (const piece of pieces) {
    if (slice.isOver()) await slice.next();
    chunk += piece;
    if (chunk.length < CHUNK_SIZE) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

export function asksForJson({ ctx }: HttpRequest): boolean {
  return ctx.get('Accept').includes('application/json');
}
