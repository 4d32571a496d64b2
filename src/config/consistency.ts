import { isWithin, type Name } from '../dns/name.js';
import type { ServerRoute } from './dns-values.js';
import type { KeywordName, Settings } from './keywords.js';

export function usesBuiltinServer(settings: Settings): boolean {
  return settings.dns_server.some(({ server }) => server === 'builtin');
}

/** The server that `dns_server` names for the longest zone that holds the name. */
export function serverOf(settings: Settings, name: Name): ServerRoute['server'] | undefined {
  return settings.dns_server
    .filter(({ zone }) => zone === undefined || isWithin(name, zone))
    .sort((a, b) => (b.zone?.length ?? 0) - (a.zone?.length ?? 0))[0]?.server;
}

/** The zones for hosts that each setting names. */
export function zonesBySetting(settings: Settings): Partial<Record<KeywordName, readonly Name[]>> {
  const { default_zone, expire_zones, builtin_zones, zones, dns_server, dns_domain } = settings;
  return {
    default_zone: default_zone === undefined ? [] : [default_zone],
    expire_zones,
    builtin_zones: usesBuiltinServer(settings) ? builtin_zones : [],
    zones,
    dns_server: dns_server.flatMap(({ zone }) => zone ?? []),
    dns_domain: dns_domain.flatMap((rule) => (rule.kind === 'fixed' ? rule.zone : [])),
  };
}

/** Errors that concern several settings: those that are missing, or that contradict each other. */
export function findConflicts(settings: Settings): string[] {
  const { auth_mode, static_signer, static_key, static_key_file, users_file, history } = settings;
  const hasKey = static_key_file !== undefined || (static_signer && static_key) !== undefined;
  const needsKey = (who: string) =>
    `${who} needs the gateway's own key: set static_key_file, or static_signer and static_key`;
  const builtin = usesBuiltinServer(settings);
  const scheduled = settings.expire_every !== undefined;

  const rules: [broken: boolean, fault: string][] = [
    [
      settings.dns_server.length === 0,
      'dns_server is not set: name your DNS server, or run `dyndns init` for a built-in one',
    ],
    [
      static_key_file !== undefined && (static_signer ?? static_key) !== undefined,
      'static_key_file replaces static_signer and static_key: set one or the other',
    ],
    [auth_mode === 'static' && !hasKey, needsKey('auth_mode = static')],
    [
      users_file !== undefined && auth_mode !== 'remote',
      `users_file cannot go with auth_mode = ${auth_mode}, which lets anyone in: set auth_mode = remote`,
    ],
    [users_file !== undefined && !hasKey, needsKey('users_file')],
    [scheduled && !hasKey, needsKey('expire_every')],
    [scheduled && settings.expire_zones.length === 0, 'expire_every needs expire_zones'],
    [builtin && !hasKey, needsKey('dns_server = builtin')],
    [
      builtin && settings.builtin_zones.length === 0,
      'dns_server = builtin needs builtin_zones; `dyndns init` writes a complete set-up',
    ],
    [
      settings.builtin_secondaries.some(({ key }) => key) && !settings.builtin_transfer_keys_file,
      'builtin_secondaries names a key: set builtin_transfer_keys_file to the file that holds it',
    ],
    [
      [...settings.builtin_zones, ...settings.zones].some((zone) => zone === settings.catalog_zone),
      'catalog_zone must be a zone of its own: remove it from builtin_zones and zones',
    ],
    [
      (settings.tls_cert === undefined) !== (settings.tls_key === undefined),
      'tls_cert and tls_key go together: set both or neither',
    ],
    [
      settings.notify.some(({ kind }) => kind === 'mail') && !settings.smtp_url,
      'notify has a mailto: target, which needs smtp_url and mail_from',
    ],
    [settings.smtp_url !== undefined && !settings.mail_from, 'smtp_url needs mail_from'],
    // A file that is no database is moved aside as damaged.
    [
      typeof history === 'object' &&
        'path' in history &&
        Object.values(settings).includes(history.path),
      'history must be a file of its own: another setting has the same path',
    ],
    [
      settings.update_txt !== '' && settings.update_txt === settings.delete_txt,
      'update_txt and delete_txt must differ, or a cleared host would look active',
    ],
  ];
  return rules.filter(([broken]) => broken).map(([, fault]) => fault);
}

/** One sentence for each setting that opens something to everyone. */
export function findInsecureSettings(settings: Settings): string[] {
  const checks: [open: boolean, warning: string][] = [
    [
      settings.auth_mode !== 'remote',
      `auth_mode = ${settings.auth_mode} lets anyone who reaches the gateway change records with its key`,
    ],
    [
      settings.domain_list_key === 'open',
      'domain_list_key is empty, so anyone can list your zones',
    ],
    [
      settings.allow_debug_key === 'open',
      'allow_debug_key is empty, so anyone can get a debug trace',
    ],
  ];
  return checks.filter(([open]) => open).map(([, warning]) => warning);
}
