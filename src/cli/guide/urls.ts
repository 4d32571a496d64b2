import { reachable } from '../../backends/bind/ports.js';
import type { Settings } from '../../config/keywords.js';
import { formatEndpoint, type Endpoint } from '../../dns/endpoint.js';

/** A listener's URL, with loopback in place of an address that stands for all. */
export function localUrl(url: string): string {
  return url.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
}

/** Where this machine will reach the gateway, going by the settings. */
export function configuredUrl({ listen, tls_cert }: Settings): string {
  const scheme = tls_cert === undefined ? 'http' : 'https';
  return `${scheme}://${formatEndpoint(reachable(listen[0] as Endpoint))}`;
}

/** The URL of one of the modes. Parameters without a value are left out. */
export function modeUrl(
  base: string,
  mode: string,
  parameters: Record<string, string | undefined>,
): string {
  const pairs = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`],
  );
  return `${base}/${mode}?${pairs.join('&')}`;
}
