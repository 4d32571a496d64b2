import { dirname, join, resolve } from 'node:path';
import { isLoopback } from '../../backends/bind/ports.js';
import { KEYWORDS, type KeywordName, type Settings } from '../../config/keywords.js';
import type { Endpoint } from '../../dns/endpoint.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { hasCode, usageError } from '../../errors/gateway-error.js';
import { parseNameServer } from '../common/arguments.js';
import { CONFIG_NAME, SYSTEM_CONFIG, type GlobalOptions } from '../common/config-option.js';
import { TRIAL_ZONE } from '../guide/guide.js';
import { findLocalBind } from '../system/local-bind.js';
import { SERVICE } from '../system/service-user.js';

export interface InitOptions extends GlobalOptions {
  readonly zone?: string;
  readonly dnsServer?: string;
  readonly dnsListen?: string;
  readonly nameServer?: readonly string[];
  readonly keyDir?: string;
  readonly url?: string;
  readonly service?: boolean;
}

export type InitRequest = Readonly<ReturnType<typeof parseInitOptions>>;

/** Reads the flags, or else the environment, and checks all of it before anything is written. */
export function parseInitOptions(options: InitOptions) {
  const config = configToWrite(options);
  const server = parseServer(options.dnsServer);
  const zone = parseZone(options.zone) ?? (server || options.service ? undefined : TRIAL_ZONE);
  if (zone === undefined)
    throw usageError(
      `${server ? '--dns-server' : '--service'} needs --zone, the zone for your devices.`,
    );
  if (server && options.dnsListen !== undefined)
    throw usageError('--dns-listen is for the built-in BIND, so it cannot go with --dns-server.');
  const dataDir =
    fromEnvironment('data_dir') ??
    (options.service ? SERVICE.dataDir : join(dirname(config), 'data'));
  const localBind =
    options.service && server && isLoopback(server.host) ? findLocalBind() : undefined;
  // Another user's BIND must be able to read the keys, and the data folder is closed to all others.
  const keyDir = resolve(
    options.keyDir ?? localBind?.keys ?? (server ? join(dirname(config), 'keys') : dataDir),
  );
  return {
    config,
    zone,
    /** The operator's own DNS server; undefined for the built-in one. */
    server,
    dnsListen: parseAs('builtin_listen', options.dnsListen, '--dns-listen'),
    nameServers: (options.nameServer ?? []).map((text) => parseNameServer(text, zone)),
    dataDir,
    keyDir,
    publicUrl: parseAs('public_url', options.url, '--url'),
    /** For the service, the operator's own BIND if it is on this machine. */
    localBind,
  };
}

export function configToWrite({ config, service }: InitOptions): string {
  if (config === false) throw usageError('init writes a settings file; leave out --no-config.');
  const path = resolve(
    config ?? (process.env['DYNDNS_CONFIG'] || (service ? SYSTEM_CONFIG : CONFIG_NAME)),
  );
  if (service && path !== SYSTEM_CONFIG)
    throw usageError(`The service reads ${SYSTEM_CONFIG}. Name no other settings file.`);
  return path;
}

/** The value that `DYNDNS_<KEYWORD>` gives a setting, if any. */
export function fromEnvironment<K extends KeywordName>(keyword: K): Settings[K] | undefined {
  const variable = `DYNDNS_${keyword.toUpperCase()}`;
  return parseAs(keyword, process.env[variable]?.trim() || undefined, variable);
}

function parseAs<K extends KeywordName>(keyword: K, text: string | undefined, place: string) {
  if (text === undefined) return undefined;
  try {
    return KEYWORDS[keyword].parse(text, { folder: resolve('.') }) as Settings[K];
  } catch (error) {
    throw hasCode(error, 'bad-value') ? usageError(`${place} ${error.message}.`) : error;
  }
}

function parseZone(text: string | undefined): Name | undefined {
  if (text === undefined) return fromEnvironment('builtin_zones')?.[0];
  const zone = parseZoneName(text);
  if (zone) return zone;
  throw usageError('--zone must be a zone name such as dyn.example.org.');
}

function parseServer(text: string | undefined): Endpoint | undefined {
  const routes = parseAs('dns_server', text, '--dns-server') ?? fromEnvironment('dns_server');
  if (!routes) return undefined;
  const [route, ...others] = routes;
  if (!route || route.zone || others.length > 0)
    throw usageError(
      'init takes one DNS server, without zone@. Add others to dns_server afterwards.',
    );
  return route.server === 'builtin' ? undefined : route.server;
}
