import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { Logger } from 'pino';
import { formatEndpoint, type Endpoint } from '../../dns/endpoint.js';
import {
  describeCause,
  failedError,
  GatewayError,
  systemCode,
} from '../../errors/gateway-error.js';
import { CONTENT_TYPES } from './http-request.js';
import { OpenConnections } from './open-connections.js';
import { statusOf, wordOf } from './status.js';

export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

interface ListenerOptions {
  readonly endpoint: Endpoint;
  readonly handler: (request: http.IncomingMessage, response: http.ServerResponse) => unknown;
  readonly certificate?: Certificate | undefined;
  readonly log: Logger;
}

const REQUEST_TIMEOUT_MS = 8000;
const SERVER_OPTIONS = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: REQUEST_TIMEOUT_MS,
  requestTimeout: REQUEST_TIMEOUT_MS,
  connectionsCheckingInterval: 1000,
  // Some devices say HTTP/1.1 and send no Host.
  requireHostHeader: false,
} satisfies http.ServerOptions;
// After an outage every device connects at once.
const BACKLOG = 4096;
const CLOSE_POLL_MS = 20;
const CLOSE_GRACE_MS = 60_000;

/** One HTTP or HTTPS address that is being served. */
export class Listener {
  private readonly server: http.Server;
  private readonly connections: OpenConnections;

  private constructor(private readonly options: ListenerOptions) {
    const { certificate, handler, log } = options;
    this.server = certificate
      ? https.createServer({
          ...SERVER_OPTIONS,
          ...certificate,
          handshakeTimeout: REQUEST_TIMEOUT_MS,
        })
      : http.createServer(SERVER_OPTIONS);
    this.connections = new OpenConnections(this.server);
    // Without this Node drops the reply to a client that shuts its side once the request is sent.
    Object.assign(this.server, { httpAllowHalfOpen: true });
    this.server.on('request', (request, response) => {
      if (!request.socket.destroyed) handler(request, response);
    });
    this.server.on('clientError', (error, socket: Socket) => {
      const pending = this.connections.pendingResponse(socket);
      // The bad bytes follow a request that is being carried out, and a 400 would seem to refuse that.
      if (pending?.req.complete && socket.writable) {
        socket.pause();
        pending.once('finish', () => socket.destroySoon());
      } else if (pending && !pending.socket) {
        socket.destroy();
      } else {
        refuseMalformed(error, socket, log);
      }
    });
  }

  static async open(options: ListenerOptions): Promise<Listener> {
    const listener = new Listener(options);
    const { endpoint, log } = options;
    try {
      await once(listener.server.listen({ ...endpoint, backlog: BACKLOG }), 'listening');
    } catch (cause) {
      const message = `Cannot listen on ${formatEndpoint(endpoint)}: ${describeCause(cause)}.`;
      throw failedError(message, { cause });
    }
    listener.server.on('error', (error) =>
      log.error({ detail: describeCause(error) }, 'accept failed'),
    );
    return listener;
  }

  get url(): string {
    const { address: host, port } = this.server.address() as AddressInfo;
    return `${this.options.certificate ? 'https' : 'http'}://${formatEndpoint({ host, port })}`;
  }

  /** New connections get this certificate. */
  renew(certificate: Certificate): void {
    if (this.server instanceof https.Server) this.server.setSecureContext(certificate);
  }

  /** Stops accepting, and resolves once the requests under way are answered. */
  async close(): Promise<void> {
    const poll = setInterval(() => this.connections.closeIdle(), CLOSE_POLL_MS);
    const grace = setTimeout(() => this.connections.closeAll(), CLOSE_GRACE_MS);
    await new Promise((resolve) => this.server.close(resolve));
    clearInterval(poll);
    clearTimeout(grace);
  }
}

// Node would answer these by itself, and the device would leave no trace in the log.
function refuseMalformed(error: Error, socket: Socket, log: Logger): void {
  const code = systemCode(error) ?? 'unknown';
  if (!socket.writable || socket.bytesRead === 0) {
    socket.destroy();
    return;
  }
  const refusal = new GatewayError(
    code === 'HPE_HEADER_OVERFLOW' ? 'url-too-long' : malformedCode(error),
  );
  // Only the error's code: the error itself carries the raw request.
  const entry = {
    client: socket.remoteAddress,
    outcome: wordOf(refusal),
    reason: refusal.code,
    detail: code,
  };
  log.info({ dialect: 'none', ...entry, status: statusOf(refusal) }, 'request');
  const body = `${wordOf(refusal)}\n${refusal.message}\n`;
  const head = [
    'HTTP/1.1 400 Bad Request',
    `Content-Type: ${CONTENT_TYPES.text}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Cache-Control: no-store',
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

function malformedCode(error: Error): 'line-ends' | 'request-malformed' {
  const packet = 'rawPacket' in error ? error.rawPacket : undefined;
  const [head = ''] = Buffer.isBuffer(packet) ? packet.toString('latin1').split('\r\n\r\n', 1) : [];
  // The start of a TLS handshake may hold such bytes by chance.
  const isText = /^[\r\n -~]{3}/.test(head);
  return isText && /(?<!\r)\n|\r[^\n]/.test(head) ? 'line-ends' : 'request-malformed';
}
