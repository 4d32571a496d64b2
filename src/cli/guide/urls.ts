import { reachable, isLoopback } from '../../backends/bind/ports.js';
import type { Settings } from '../../config/keywords.js';
import { formatEndpoint, type Endpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { usageError } from '../../errors/gateway-error.js';
import { rulesFind } from '../../model/zone-rules.js';

/** A listener's URL, with loopback in place of a wildcard address. */
export function localUrl(url: string): string {
  return url.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
}

/** Where this machine will reach the gateway, according to the settings. */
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

/** A device, and its key or account. */
export interface DeviceLogin {
  readonly base: string;
  readonly host: Name;
  readonly zone: Name | undefined;
  readonly user: string;
  readonly secret: string;
}

/** The gateway's URL as devices reach it, from `--url` or else the settings. */
export function publicUrl({ url }: { url?: string }, { public_url }: Settings): string | undefined {
  if (url === undefined) return public_url;
  if (/^https?:\/\/[^\s?#@]+$/i.test(url) && URL.canParse(url))
    return new URL(url).href.replace(/\/+$/, '');
  throw usageError('--url must be like https://dyndns.example.org, without a query.');
}

/** The URL that a device opens, and a text with all that may have to be entered in it. */
export function describeDevice(
  { base, host, zone, user, secret }: DeviceLogin,
  settings: Settings,
  { namesUser }: { namesUser: boolean },
): { url: string; text: string } {
  const url = modeUrl(base, 'update', {
    host,
    domain: zone === undefined || rulesFind(zone, host, settings.dns_domain) ? undefined : zone,
    myip: 'auto',
    user: namesUser ? user : undefined,
    secret,
  });
  const lines = [
    `The device opens this URL:\n  ${url}`,
    `Or, in a router's DynDNS form:`,
    `  server    ${base}`,
    `  host      ${host}`,
    `  user      ${user}`,
    `  password  ${secret}`,
  ];
  if (isLoopback(new URL(base).hostname.replace(/^\[|\]$/g, '')))
    lines.push(
      '',
      'That URL works only on this machine. Set public_url to the one that devices reach.',
    );
  return { url, text: lines.join('\n') };
}
