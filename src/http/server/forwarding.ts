import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import {
  isUnspecified,
  parseAddress,
  prefixContains,
  type Address,
  type Prefix,
} from '../../dns/address.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';

// A proxy sends thousands of requests over one socket.
const PEERS = new WeakMap<Socket, Address>();

function peerOf(socket: Socket): Address {
  let peer = PEERS.get(socket);
  if (peer) return peer;
  // A link-local peer comes with its interface after a `%`. A closed socket has no address.
  peer = parseAddress(socket.remoteAddress?.split('%', 1)[0] ?? '');
  if (!peer) throw new GatewayError('request-malformed');
  PEERS.set(socket, peer);
  return peer;
}

// Anyone can send these, so they are never trusted. They only show that a CDN stands in front.
const CDN_HEADERS = [
  'cf-connecting-ip',
  'true-client-ip',
  'fastly-client-ip',
  'fly-client-ip',
  'x-azure-clientip',
  'x-sucuri-clientip',
  'incap-client-ip',
  'do-connecting-ip',
  'cloudfront-viewer-address',
];

function parseCdnHeader(name: string, value: string): Address | undefined {
  // CloudFront adds the port to IPv6 without brackets.
  return parseHop(name === 'cloudfront-viewer-address' ? value.replace(/:\d+$/, '') : value);
}

function parseHop(text: string): Address | undefined {
  // Some proxies add the caller's port.
  const address = parseAddress(
    text.trim().replace(/^(?:\[(.+)\](?::\d{1,5})?|([\d.]+):\d{1,5})$/, '$1$2'),
  );
  return address && !isUnspecified(address) ? address : undefined;
}

/** Where a request came from and what it was sent to, seen through any trusted proxies. */
export class Forwarding {
  readonly peer: Address;
  private readonly peerIsTrusted: boolean;

  constructor(
    private readonly message: IncomingMessage,
    private readonly trustedProxies: readonly Prefix[],
  ) {
    this.peer = peerOf(message.socket);
    this.peerIsTrusted = this.isTrusted(this.peer);
  }

  /** The rightmost hop that is no trusted proxy. Anything further left is the caller's own claim. */
  client(): Address {
    const client = this.lastUntrusted();
    // The other headers matter only to `checkClient`, since proxies also put words in them.
    if (!client && this.header('x-forwarded-for') !== undefined)
      throw new GatewayError('forwarded-invalid');
    return client ?? this.peer;
  }

  /** Throws if there is a sign that `client` is a proxy and not the caller. */
  checkClient(): void {
    const client = this.lastUntrusted();
    if (!client) throw new GatewayError('forwarded-invalid');
    if (this.header('x-forwarded-for') === undefined && this.header('x-real-ip') !== undefined) {
      // A proxy that sets one of the two passes the caller's value of the other on.
      const last = this.forwardedHops().at(-1);
      if (last !== undefined && parseHop(last)?.text !== client.text)
        throw new GatewayError('forwarded-invalid', {
          detail: 'X-Real-IP and Forwarded disagree.',
        });
    }
    for (const name of CDN_HEADERS) {
      const value = this.message.headers[name];
      const claimed = typeof value === 'string' ? parseCdnHeader(name, value) : undefined;
      if (!claimed || claimed.text === client.text || this.isTrusted(claimed)) continue;
      const detail = `${name} names another caller than ${client.text}. Add the CDN to trusted_proxies.`;
      throw new GatewayError('proxy-untrusted', { detail });
    }
  }

  /** Host and port as the caller wrote them. */
  host(): string | undefined {
    return this.lastOf('x-forwarded-host') ?? this.message.headers.host;
  }

  serverName(): Name | undefined {
    return parseZoneName(this.host()?.replace(/:\d*$/, '') ?? '');
  }

  protocol(): 'http' | 'https' {
    const forwarded = this.lastOf('x-forwarded-proto')?.toLowerCase();
    return (forwarded ? forwarded === 'https' : 'encrypted' in this.message.socket)
      ? 'https'
      : 'http';
  }

  /** The leading part of the path that a proxy took off, without a final slash. */
  strippedPrefix(): string {
    const prefix = this.lastOf('x-forwarded-prefix')?.replace(/\/$/, '') ?? '';
    return /^(\/[\w.~-]+)+$/.test(prefix) ? prefix : '';
  }

  /** The trace that a trusted proxy has begun (W3C Trace Context, 3.2). */
  traceparent(): string | undefined {
    return this.lastOf('traceparent');
  }

  private lastUntrusted(): Address | undefined {
    let client: Address | undefined = this.peer;
    for (const hop of this.hops().reverse()) {
      client = parseHop(hop);
      if (!client || !this.isTrusted(client)) break;
    }
    return client;
  }

  private hops(): string[] {
    const list = this.header('x-forwarded-for') ?? this.header('x-real-ip');
    return list?.split(',') ?? this.forwardedHops();
  }

  /** RFC 7239, 5.2 */
  private forwardedHops(): string[] {
    const pairs = this.header('forwarded')?.matchAll(/(?:^|[;,])\s*for="?([^";,]*)/gi) ?? [];
    return [...pairs].map(([, node = '']) => node);
  }

  // A proxy appends to what the caller sent, so only the last value is the proxy's own.
  private lastOf(name: string): string | undefined {
    return this.header(name)?.split(',').at(-1)?.trim();
  }

  private header(name: string): string | undefined {
    const value = this.peerIsTrusted ? this.message.headers[name] : undefined;
    return typeof value === 'string' ? value : undefined;
  }

  private isTrusted(address: Address): boolean {
    return this.trustedProxies.some((range) => prefixContains(range, address));
  }
}
