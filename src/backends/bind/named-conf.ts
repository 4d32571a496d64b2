import { isIPv6 } from 'node:net';
import type { Secondary } from '../../config/dns-values.js';
import type { Endpoint } from '../../dns/endpoint.js';
import type { Name } from '../../dns/name.js';
import { MAX_TTL } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { formatKey } from './key-file.js';
import { isEveryAddress } from './ports.js';

/** Lets each key change the addresses and texts of its own name and those below it. */
export const DEVICE_GRANT = 'grant * selfsub * A AAAA TXT;';

/** Lets one key change all of a zone. */
export function zoneGrant(key: Name): string {
  return `grant "${key}" zonesub ANY;`;
}

/** A zone's file, relative to the data folder. */
export function zoneFileName(zone: Name): string {
  return `zones/${zone}.zone`;
}

/** The folder of a zone's DNSSEC key, relative to the data folder. */
export function keyFolderName(zone: Name): string {
  return `dnssec/${zone}`;
}

interface ZoneOptions {
  readonly file: string;
  readonly ownKey: Name;
  /** The rules of its update-policy that follow the gateway's own. */
  readonly rules?: readonly string[];
  /** Who may transfer it beside the gateway, as elements of an address match list. */
  readonly readers?: readonly string[];
  readonly more?: readonly string[];
}

/** The statement for a zone that devices and the gateway update. */
export function formatZoneStatement(zone: Name, options: ZoneOptions): string {
  return `zone "${zone}" ${formatZoneClauses(options)}`;
}

/** The part of that statement which follows the name. */
export function formatZoneClauses(options: ZoneOptions): string {
  const { file, ownKey, rules = [DEVICE_GRANT], readers = [], more = [] } = options;
  const lines = [
    'type primary;',
    `file "${file}";`,
    'update-policy {',
    ...[zoneGrant(ownKey), ...rules].map((rule) => `  ${rule}`),
    '};',
    `allow-transfer { ${[`key "${ownKey}"`, ...readers].join('; ')}; };`,
    ...more,
  ];
  return `{\n  ${lines.join('\n  ')}\n};`;
}

/** All that the built-in BIND's configuration is made from. */
export interface NamedSetup {
  readonly zones: readonly Name[];
  /** Those of the zones that BIND signs. */
  readonly signed: readonly Name[];
  /** Those of the signed zones that get their first signatures now. */
  readonly signing: readonly Name[];
  /** The one of the zones that is a catalog, and so closed to devices. */
  readonly catalog: Name | undefined;
  readonly listen: readonly Endpoint[];
  readonly secondaries: readonly Secondary[];
  readonly ownKey: TsigKey;
  readonly deviceKeys: readonly TsigKey[];
  readonly transferKeys: readonly TsigKey[];
}

// One key that is never replaced, so that the DS at the registrar stays right. NSEC3, with the
// parameters of RFC 9276, keeps the devices' names from being listed. With the default
// max-zone-ttl of a day, BIND signs a zone that has a longer TTL, and cannot load it at its next start.
const POLICY = `keys { csk lifetime unlimited algorithm ecdsap256sha256; }; max-zone-ttl ${MAX_TTL};`;
// A zone that is in use gets NSEC first. Going straight to NSEC3, BIND 9.18 does not sign the updates
// that come after its last signature and before the end of the NSEC3 chain.
const SIGNING_POLICIES = `dnssec-policy "dyndns" { ${POLICY} nsec3param iterations 0 optout no salt-length 0; };
dnssec-policy "dyndns-first" { ${POLICY} };`;

function formatBuiltinZone(zone: Name, setup: NamedSetup): string {
  const { signed, signing, catalog, secondaries, ownKey, transferKeys } = setup;
  // The devices' grant is for every key, so it would let a secondary's key change its own name.
  const denials = transferKeys.map(({ name }) => `deny "${name}" zonesub ANY;`);
  return formatZoneStatement(zone, {
    file: zoneFileName(zone),
    ownKey: ownKey.name,
    rules: zone === catalog ? [] : [...denials, DEVICE_GRANT],
    readers: [
      ...transferKeys.map(({ name }) => `key "${name}"`),
      ...secondaries.flatMap(({ host, key }) => (key ? [] : host)),
    ],
    more: signed.includes(zone)
      ? [
          `dnssec-policy "${signing.includes(zone) ? 'dyndns-first' : 'dyndns'}";`,
          'inline-signing no;',
          `key-directory "${keyFolderName(zone)}";`,
        ]
      : [],
  });
}

/**
 * The built-in BIND's named.conf. Its paths are relative to the data folder, in which named runs, and it
 * holds the keys themselves, so that nothing reaches BIND but values that we have parsed.
 */
export function formatNamedConf(setup: NamedSetup): string {
  const { zones, listen, secondaries, ownKey, deviceKeys, transferKeys } = setup;
  const notified = secondaries.map(
    ({ host, port, key }) => `${host} port ${port}${key ? ` key "${key}"` : ''};`,
  );
  return `# Written by dyndns from its settings at each start and reload. Edits are lost.
options {
  ${listenLines(listen).join('\n  ')}
  # Otherwise a second named could open the same TCP port and get half of the updates.
  reuseport no;
  ${notified.length > 0 ? `notify explicit; also-notify { ${notified.join(' ')} };` : 'notify no;'}
  notify-delay 1;
  recursion no;
  allow-query-cache { none; };
  dnssec-validation no;
  minimal-any yes;
  version none;
  hostname none;
  check-names primary ignore;
  # Larger steps make the first signing of a zone some fifteen times faster.
  sig-signing-signatures 1000;
  sig-signing-nodes 1000;
  flush-zones-on-shutdown yes;
  pid-file none;
  session-keyfile none;
};
controls { };
logging {
  channel gateway { stderr; severity notice; print-severity yes; };
  category default { gateway; };
  # The gateway logs each refused request itself, and it finds a key's algorithm by trying.
  category security { null; };
  category update-security { null; };
};

${SIGNING_POLICIES}

${[ownKey, ...transferKeys, ...deviceKeys].map(formatKey).join('\n')}

${zones.map((zone) => formatBuiltinZone(zone, setup)).join('\n')}
`;
}

function listenLines(listen: readonly Endpoint[]): string[] {
  return ['listen-on', 'listen-on-v6'].flatMap((option) => {
    const lines = listen
      .filter(({ host }) => isIPv6(host) === (option === 'listen-on-v6'))
      .map(
        ({ host, port }) => `${option} port ${port} { ${isEveryAddress(host) ? 'any' : host}; };`,
      );
    return lines.length > 0 ? lines : [`${option} { none; };`];
  });
}
