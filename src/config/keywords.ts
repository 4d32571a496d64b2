import { resolve } from 'node:path';
import { ALGORITHM_NAMES } from '../dns/tsig-key.js';
import {
  aclName,
  addressRange,
  addressRanges,
  algorithm,
  clearableTypes,
  controlAddress,
  dnsAddress,
  listenAddress,
  recordType,
  secondary,
  secret,
  serverRoutes,
  signer,
  zoneName,
  zoneRule,
  zoneSelection,
} from './dns-values.js';
import {
  historyLocation,
  byteSize,
  notifyTarget,
  notificationTypes,
  webhookSecret,
  smtpUrl,
  mailSender,
  SILENCE_RULE,
  parseSilenceLimit,
} from './history-values.js';
import { databaseUrl, sqlQuery } from './sql-values.js';
import {
  badValue,
  duration,
  expecting,
  list,
  oneOf,
  optional,
  unquote,
  wholeNumber,
  type Parser,
} from './values.js';

export interface Keyword<T> {
  /** The default, as it would be written in the file. */
  readonly default: string;
  readonly parse: Parser<T>;
  readonly description: string;
}

const path: Parser<string> = (text, { folder }) => resolve(folder, unquote(text));

// It goes between quotes into BIND's configuration.
const bindPath: Parser<string> = (text, context) => {
  const resolved = path(text, context);
  if (/["\\\p{Cc}]/u.test(resolved)) throw badValue('must be a path without " or \\');
  return resolved;
};

const stampPrefix = expecting('plain text of at most 200 characters', (text) =>
  /^\P{Cc}{0,200}$/u.test(text) ? text.normalize() : undefined,
);

// It is pasted into shells and settings files, so it takes no character that they read.
const BASE_URL = /^https?:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?(?:\/[\w.~-]+)*$/;

const baseUrl = expecting(
  'a URL such as https://dyndns.example.org, without /update or a query',
  (text) => {
    const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).href : '';
    return /[^/]\/update\/*$/.test(url) ? undefined : BASE_URL.exec(url.replace(/\/+$/, ''))?.[0];
  },
);

// Quotes inside a command are the shell's; only a pair around all of it is ours.
const shellCommand: Parser<string | undefined> = (text) =>
  (/^(['"])[^'"]*\1$/.test(text) ? unquote(text) : text) || undefined;

/** Who may use a mode: nobody, everybody, or those who know a key. */
export type AccessKey = 'off' | 'open' | { readonly key: string };

const accessKey: Parser<AccessKey> = (text) => {
  const key = unquote(text);
  if (key.toLowerCase() === 'off') return 'off';
  return key === '' ? 'open' : { key };
};

// Node's timers hold no more than 24.8 days.
const LONGEST_INTERVAL = 24 * 86_400;

/** Every setting. Parsing, defaults, help and the test of dyndns.cfg.dist all read this table. */
export const KEYWORDS = {
  dns_server: {
    default: '',
    parse: serverRoutes,
    description: 'Where queries, updates and transfers go: host, host:port, builtin, zone@server',
  },
  dns_domain: {
    default: '?, !, 0',
    parse: list(zoneRule, { atLeastOne: true }),
    description: "Rules that find a host's zone; the first match is used",
  },
  expand_cnames: {
    default: '1',
    parse: wholeNumber(100),
    description: 'Maximum number of CNAMEs followed from a host',
  },
  merge_signed_zones: {
    default: '',
    parse: zoneSelection,
    description: 'DNSSEC-signed zones in which changes may share an UPDATE, or all',
  },
  auth_mode: {
    default: 'remote',
    parse: oneOf('remote', 'static', 'both'),
    description:
      "Whose key signs: the request's (remote), the gateway's (static), or either (both)",
  },
  static_signer: {
    default: '',
    parse: optional(signer),
    description: "Name of the gateway's own TSIG key",
  },
  static_key: {
    default: '',
    parse: optional(secret),
    description: "Base64 secret of the gateway's own TSIG key",
  },
  static_key_file: {
    default: '',
    parse: optional(path),
    description: 'A BIND key file, in place of static_signer and static_key',
  },
  tsig_algorithms: {
    default: ALGORITHM_NAMES.join(', '),
    parse: list(algorithm, { atLeastOne: true }),
    description: 'Algorithms to try for a key whose algorithm is not given',
  },
  domain_list_key: {
    default: 'off',
    parse: accessKey,
    description: 'Secret for list mode; off disables the mode, empty allows everyone',
  },
  allow_debug_key: {
    default: 'off',
    parse: accessKey,
    description: 'Value of debug= that adds a trace; off disables traces, empty accepts any value',
  },
  require_rr: {
    default: '',
    parse: optional(recordType),
    description: 'A record type that must already exist at a name for it to be changed',
  },
  replace_rr: {
    default: 'A, AAAA, TXT',
    parse: clearableTypes,
    description: 'Record types cleared at a name by update, delete and expire',
  },
  record_ttl: {
    default: '1h',
    parse: duration(),
    description: 'TTL of the records written',
  },
  update_txt: {
    default: 'Last DynDNS update on',
    parse: stampPrefix,
    description: 'Text before the timestamp that an update writes; empty writes no timestamp',
  },
  delete_txt: {
    default: 'DynDNS cleared on',
    parse: stampPrefix,
    description:
      'Text before the timestamp that delete and expire write; empty writes no timestamp',
  },
  expire_after: {
    default: '1w',
    parse: duration(),
    description: 'Time without a check-in after which expire removes a host; 0 turns expiry off',
  },
  restamp_after: {
    default: '',
    parse: optional(duration()),
    description:
      "Age at which an unchanged host's timestamp is renewed; empty is 1% of expire_after",
  },
  expire_every: {
    default: 'off',
    parse: optional(duration({ min: 1, max: LONGEST_INTERVAL }), 'off'),
    description: 'How often the gateway runs expire automatically',
  },
  expire_zones: {
    default: '',
    parse: list(zoneName),
    description: 'The zones that expire_every covers',
  },
  missing_address: {
    default: 'clear',
    parse: oneOf('clear', 'keep'),
    description: 'What an update does to an address family that it does not mention',
  },
  refused_addresses: {
    default: '',
    parse: addressRanges,
    description:
      'Addresses or ranges that no update may publish; private stands for all private ones',
  },
  default_zone: {
    default: '',
    parse: optional(zoneName),
    description: 'Appended to a host name without a dot',
  },
  listen: {
    default: '127.0.0.1:8245',
    parse: list(listenAddress(8245), { atLeastOne: true }),
    description: 'Addresses of the HTTP server',
  },
  public_url: {
    default: '',
    parse: optional(baseUrl),
    description: "The gateway's URL as devices reach it, for the URLs that commands and pages show",
  },
  trusted_proxies: {
    default: '127.0.0.0/8, ::1',
    parse: list(addressRange),
    description: 'Addresses or ranges whose X-Forwarded-* headers are trusted',
  },
  tls_cert: {
    default: '',
    parse: optional(path),
    description: 'PEM certificate chain; with tls_key, every listen address uses HTTPS',
  },
  tls_key: {
    default: '',
    parse: optional(path),
    description: 'PEM private key for tls_cert',
  },
  users_file: {
    default: '',
    parse: optional(path),
    description: 'File of gateway accounts, managed by dyndns user',
  },
  auth_failure_limit: {
    default: '30',
    parse: wholeNumber(10_000),
    description: 'Failed logins per client in ten minutes; 0 means no limit',
  },
  keys_file: {
    default: '',
    parse: optional(path),
    description: "BIND key file with the devices' keys, managed by dyndns key",
  },
  reload_command: {
    default: '',
    parse: shellCommand,
    description: 'Shell command that makes the DNS server read keys_file again',
  },
  data_dir: {
    default: 'data',
    parse: path,
    description: 'Where the built-in BIND keeps its configuration and zones',
  },
  builtin_zones: {
    default: '',
    parse: list(zoneName),
    description: 'Zones that the built-in BIND serves',
  },
  builtin_listen: {
    default: '127.0.0.1:8053',
    parse: list(dnsAddress, { atLeastOne: true }),
    description: 'Addresses on which the built-in BIND answers',
  },
  builtin_secondaries: {
    default: '',
    parse: list(secondary),
    description: 'Servers that the built-in BIND notifies and lets transfer its zones',
  },
  builtin_transfer_keys_file: {
    default: '',
    parse: optional(path),
    description: "BIND key file with the keys that may transfer the built-in BIND's zones",
  },
  zones: {
    default: '',
    parse: list(zoneName),
    description: "Zones on your own server, in addition to default_zone and the catalog's members",
  },
  catalog_zone: {
    default: '',
    parse: optional(zoneName),
    description:
      'Catalog zone (RFC 9432) that dyndns zone maintains, so that secondaries learn of new zones',
  },
  rndc_zone_dir: {
    default: '',
    parse: optional(bindPath),
    description:
      'Folder for the zones that dyndns zone adds to your own BIND; empty turns this off',
  },
  rndc_server: {
    default: '127.0.0.1:953',
    parse: controlAddress,
    description: "Address of your own BIND's control channel",
  },
  rndc_key_file: {
    default: '',
    parse: optional(path),
    description: "Key file for that channel; empty is rndc's own default",
  },
  rndc_transfer_acl: {
    default: '',
    parse: optional(aclName),
    description: 'An acl of your named.conf that may transfer the zones added through rndc',
  },
  metrics_listen: {
    default: 'off',
    parse: optional(listenAddress(9245), 'off'),
    description: 'Address of the Prometheus endpoint',
  },
  log_level: {
    default: 'info',
    parse: oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    description: 'Lowest level that is logged',
  },
  change_log: {
    default: '',
    parse: optional(path),
    description: 'File that gets a line for each change of records or zones',
  },
  history: {
    default: '',
    parse: historyLocation,
    description:
      'SQLite file, postgres://… or off; empty is history.db in data_dir, if that exists',
  },
  history_keep: {
    default: '400d',
    parse: duration({ min: 1 }),
    description: 'Age at which events are deleted from the history',
  },
  history_size: {
    default: '1GiB',
    parse: byteSize,
    description: "Size past which the oldest events are deleted, devices' before people's",
  },
  notify: {
    default: '',
    parse: list(notifyTarget),
    description: 'Where notifications go: https://… (a webhook), ntfy+https://… or mailto:…',
  },
  notify_on: {
    default:
      'device.silent, device.back, device.failing, device.expiring, device.expired, server.down, server.up, sync.failed',
    parse: notificationTypes,
    description: 'What to notify of; also device.address, records.changed and account.changed',
  },
  notify_secret: {
    default: '',
    parse: optional(webhookSecret),
    description: 'Secret that signs webhooks, as whsec_ and base64',
  },
  smtp_url: {
    default: '',
    parse: optional(smtpUrl),
    description: 'Mail server for notifications: smtp://… with STARTTLS, or smtps://…',
  },
  mail_from: {
    default: '',
    parse: mailSender,
    description: 'Sender of those mails',
  },
  silent_after: {
    default: 'auto',
    parse: expecting(SILENCE_RULE, parseSilenceLimit),
    description: 'Silence after which a device is reported; auto goes by how often it has called',
  },
  sql_url: {
    default: '',
    parse: optional(databaseUrl),
    description: 'Database that dyndns zone sync reads: mysql://… or postgres://…',
  },
  sql_zones_query: {
    default: '',
    parse: sqlQuery,
    description: "Query, or .sql file, that lists the zones; empty reads PowerDNS's tables",
  },
  sql_records_query: {
    default: '',
    parse: sqlQuery,
    description: "Query, or .sql file, for the records of :zone; empty reads PowerDNS's tables",
  },
} as const satisfies Record<string, Keyword<unknown>>;

export type KeywordName = keyof typeof KEYWORDS;

export const KEYWORD_NAMES = Object.keys(KEYWORDS) as readonly KeywordName[];

/** The parsed settings, under their keywords. Durations are in seconds and paths are absolute. */
export type Settings = { readonly [K in KeywordName]: ReturnType<(typeof KEYWORDS)[K]['parse']> };
