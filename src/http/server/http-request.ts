import type { Context } from 'koa';
import type { Address } from '../../dns/address.js';
import type { Name } from '../../dns/name.js';
import { GatewayError, hasCode } from '../../errors/gateway-error.js';
import {
  REQUEST_TIME_MS,
  type Credentials,
  type DdnsRequest,
  type HostResult,
} from '../../model/request.js';
import type { Gateway } from '../../services/gateway.js';
import { deadlineIn } from '../../util/concurrency.js';
import { CONTENT_SECURITY_POLICY } from '../../views/document.js';
import { isMultipart, KIB, parseMultipart, RequestBody, type BodyBudget } from './body.js';
import { mayBeCrossSite, parseBasic, readCredentials } from './credentials.js';
import { Forwarding } from './forwarding.js';
import { Parameters } from './parameters.js';
import { retryHeaders, statusOf, summariseError, type Summary } from './status.js';
import { parseTarget, type Target } from './target.js';

const MAX_URL_LENGTH = 8 * KIB;
const BODY_LIMIT = { bytes: 64 * KIB, message: 'The body is over 64 KiB.' };
// One line that starts with a name. In several, all but the first parameter would be lost.
const FORM = /^[&;]*[\w%.-]+(?:[=&;].*)?$/;
const CHANGING_METHODS = ['GET', 'POST', 'PUT'];
const READING_METHODS = [...CHANGING_METHODS, 'HEAD'];
const FORMATS = ['text', 'json', 'html'] as const;

export type Format = (typeof FORMATS)[number];

export const CONTENT_TYPES: Record<Format, string> = {
  text: 'text/plain; charset=utf-8',
  json: 'application/json; charset=utf-8',
  html: 'text/html; charset=utf-8',
};

/** One HTTP request, read as far as every protocol needs. */
export class HttpRequest {
  readonly parameters = new Parameters();
  readonly summary: Summary = { outcome: 'ok' };
  readonly target: Target;
  readonly forwarding: Forwarding;
  readonly body: RequestBody;
  /** Set once the caller has proved the right to a debug trace. */
  trace: string[] | undefined;
  readonly deadline = deadlineIn(REQUEST_TIME_MS);
  /** For the history: the result for each host, the credentials, and the error of the whole request. */
  readonly results: HostResult[] = [];
  credentials: Credentials | undefined;
  error: GatewayError | undefined;
  private knownClient: Address | undefined;

  constructor(
    readonly ctx: Context,
    readonly gateway: Gateway,
    budget: BodyBudget,
  ) {
    this.body = new RequestBody(ctx, budget);
    this.target = parseTarget(ctx.originalUrl);
    this.forwarding = new Forwarding(ctx.req, gateway.settings.trusted_proxies);
  }

  get client(): Address {
    return (this.knownClient ??= this.forwarding.client());
  }

  checkClient(): void {
    this.forwarding.checkClient();
  }

  /** Checks the URL's length and the client's address, and adds the query's parameters. */
  readUrl(): void {
    const { ctx, summary } = this;
    summary.client = this.forwarding.peer.text;
    if (ctx.originalUrl.length > MAX_URL_LENGTH) throw new GatewayError('url-too-long');
    this.parameters.addEncoded(this.target.query);
    summary.client = this.client.text;
  }

  checkMethod(): void {
    if (!READING_METHODS.includes(this.ctx.method)) throw new GatewayError('method-invalid');
  }

  /** A body that is neither a form nor JSON is refused, since ignoring it could clear a host. */
  async readBodyParameters(): Promise<void> {
    const { parameters } = this;
    const type = this.ctx.get('content-type');
    const bytes = await this.body.read(BODY_LIMIT).catch(withStandardMessage);
    const text = bytes.toString().trim();
    if (text === '') return;
    if (text.startsWith('{') || /^[^;]*json/i.test(type)) parameters.addJson(text);
    else if (isMultipart(type)) {
      // dyndns.pl took these through Perl's CGI module, and `curl -F` sends them.
      for (const { name, content } of await parseMultipart(bytes, type).catch(withStandardMessage))
        parameters.add(name, content.toString());
    } else if (FORM.test(text)) parameters.addEncoded(text);
    else throw new GatewayError('body-invalid');
  }

  /** The format that `format=` names, or else the one that Accept prefers. */
  format(): Format {
    const accept = this.ctx.req.headers.accept;
    const named = this.parameters.all(['format'])[0]?.toLowerCase();
    const format = FORMATS.find((each) => each === named);
    if (format || accept === undefined || accept === '*/*') return format ?? 'text';
    return (this.ctx.accepts([...FORMATS]) || 'text') as Format;
  }

  /** Refuses a `format=` that names none of ours. */
  checkFormat(): void {
    const named = this.parameters.one(['format']);
    if (named !== undefined && named.toLowerCase() !== this.format())
      throw new GatewayError('format-invalid');
  }

  /** The request for the service. If it `changes` records, its method and its origin are checked. */
  request({ changes, domain }: { changes: boolean; domain?: Name | undefined }): DdnsRequest {
    const { headers, method = '' } = this.ctx.req;
    const basic = parseBasic(headers.authorization);
    const credentials = (this.credentials = readCredentials(this.parameters, basic));
    // Under `static` no secret is checked, and the Basic login is that of a proxy in front.
    const reliesOnBasic =
      credentials === basic || (basic && this.gateway.settings.auth_mode === 'static');
    if (changes && !CHANGING_METHODS.includes(method)) throw new GatewayError('method-invalid');
    if (changes && reliesOnBasic && mayBeCrossSite(headers, this.forwarding.host())) {
      throw new GatewayError('cross-site');
    }
    const { client, deadline, trace, summary: notes, results } = this;
    return {
      via: 'device',
      client,
      serverName: this.forwarding.serverName(),
      domain,
      credentials,
      deadline,
      trace,
      notes,
      results,
    };
  }

  /** Notes an error for the log, and sets the headers that go with its status. */
  noteError(error: GatewayError): void {
    this.error = error;
    summariseError(this.summary, error);
    if (statusOf(error) === 401) this.ctx.set('WWW-Authenticate', 'Basic realm="dyndns"');
    this.ctx.set(retryHeaders(error));
  }

  send(status: number, format: Format, body: string): void {
    const { ctx } = this;
    // This bypasses Koa, whose handling of a body slows an update measurably.
    ctx.respond = false;
    this.setFormat(format);
    ctx.res.writeHead(status, { 'Content-Length': Buffer.byteLength(body) }).end(body);
  }

  /** Sets the headers that go with a body in this format. */
  setFormat(format: Format): void {
    const { res } = this.ctx;
    res.setHeader('Content-Type', CONTENT_TYPES[format]);
    if (format === 'html') res.setHeader('Content-Security-Policy', CONTENT_SECURITY_POLICY);
  }
}

/** Devices are shown only the standard message of a code. */
function withStandardMessage(error: unknown): never {
  if (hasCode(error, 'body-too-large')) throw new GatewayError('body-too-large');
  throw hasCode(error, 'body-invalid') ? new GatewayError('body-invalid') : error;
}
