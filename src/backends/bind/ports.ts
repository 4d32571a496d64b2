import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { formatEndpoint, type Endpoint } from '../../dns/endpoint.js';
import { describeCause, failedError, systemCode } from '../../errors/gateway-error.js';

const PORTS_TRIED = 200;
// Below the ports that Linux gives to outgoing connections.
const PRIVATE_PORTS = [20_000, 32_000] as const;
const LOW_PORT_HINT = ' A port below 1024 needs root or CAP_NET_BIND_SERVICE.';

/** Whether the address stands for all of this machine's addresses of its family. */
export function isEveryAddress(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** Whether only this machine can reach the address or name. */
export function isLoopback(host: string): boolean {
  return /^(127\.[\d.]+|::1|localhost)$/.test(host);
}

/** Whether the address is one of this machine's. */
export function isLocalAddress(host: string): boolean {
  return isLoopback(host) || ['0.0.0.0', '::'].flatMap(listenedAddresses).includes(host);
}

/** Where to connect to something that listens here. */
export function reachable({ host, port }: Endpoint): Endpoint {
  return { host: host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host, port };
}

/** The addresses that BIND listens on for this one: for a wildcard, each interface's by itself. */
export function listenedAddresses(host: string): string[] {
  if (!isEveryAddress(host)) return [host];
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ address, scopeid }) => isIPv6(address) === isIPv6(host) && !scopeid)
    .map(({ address }) => address);
}

/** A loopback port for a BIND that only this process uses. */
export function findPrivatePort(): Promise<Endpoint> {
  return findFreePort(randomInt(...PRIVATE_PORTS));
}

/** Throws unless BIND can open all of these. It would keep running without an address that is taken. */
export async function requireFreePorts(endpoints: readonly Endpoint[]): Promise<void> {
  for (const { host: stated, port } of endpoints) {
    for (const host of listenedAddresses(stated)) {
      const cause = await tryBinding({ host, port });
      if (cause === undefined) continue;
      const place = formatEndpoint({ host, port });
      const hint = systemCode(cause) === 'EACCES' ? LOW_PORT_HINT : '';
      const message = `The built-in BIND cannot listen on ${place} (builtin_listen): ${describeCause(cause)}.`;
      throw failedError(message + hint, { cause });
    }
  }
}

/** The first loopback port from `first` on that is free for both TCP and UDP. */
export async function findFreePort(first: number): Promise<Endpoint> {
  for (let port = first; port < first + PORTS_TRIED; port++) {
    const endpoint = { host: '127.0.0.1', port };
    if ((await tryBinding(endpoint)) === undefined) return endpoint;
  }
  const range = `${first} to ${first + PORTS_TRIED - 1}`;
  throw failedError(`No port from ${range} is free on 127.0.0.1.`);
}

/** Returns the error, if there is one. */
async function tryBinding({ host, port }: Endpoint): Promise<unknown> {
  const tcp = createServer((socket) => socket.destroy()).listen({ host, port });
  const udp = createSocket(isIPv6(host) ? 'udp6' : 'udp4').bind(port, host);
  const results = await Promise.allSettled([once(tcp, 'listening'), once(udp, 'listening')]);
  await Promise.all([once(tcp.close(), 'close'), once(udp.close(), 'close')]);
  return results.find((result) => result.status === 'rejected')?.reason;
}
