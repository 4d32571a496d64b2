import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { badValue, unquote, type Parser } from './values.js';

const SSL_MODES = ['disable', 'require', 'verify-full'] as const;

/** Where a database is, and how to log in. */
export interface Database {
  readonly kind: 'mysql' | 'postgres';
  readonly host: string;
  readonly port: number;
  /** The path of a Unix socket, which stands in place of host and port. */
  readonly socket: string | undefined;
  readonly user: string;
  readonly password: string;
  readonly name: string;
  readonly sslMode: (typeof SSL_MODES)[number];
  readonly caFile: string | undefined;
}

/** A query, or the file that holds it. */
export type QuerySetting = { readonly text: string } | { readonly path: string };

const KINDS: Record<string, Database['kind']> = {
  'mysql:': 'mysql',
  'mariadb:': 'mysql',
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
};
const DEFAULT_PORTS = { mysql: 3306, postgres: 5432 };
const OPTIONS = ['socket', 'sslmode', 'sslrootcert'];
const URL_RULE =
  'must be like mysql://user:password@host/database or postgres://user:password@host/database; in the password, write # / ? % as %23 %2F %3F %25';

/** The drivers get the parts and never the URL, which their errors might quote. */
export const databaseUrl: Parser<Database> = (quoted, { folder }) => {
  const text = unquote(quoted);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const kind = url && KINDS[url.protocol];
  // A `/`, `?` or `#` in the password moves the rest of it, and the `@`, into a later part.
  if (!kind || url.username === '' || url.hash !== '' || !/^\/[^/@]+$/.test(url.pathname))
    throw badValue(URL_RULE);

  const options = url.searchParams;
  if ([...options.keys()].some((name) => !OPTIONS.includes(name)))
    throw badValue(`takes only these options after its ?: ${OPTIONS.join(', ')}`);
  const [socket, caFile] = ['socket', 'sslrootcert'].map((name) => {
    const path = options.get(name);
    return path ? resolve(folder, path) : undefined;
  });
  const modeText = options.get('sslmode') ?? (caFile ? 'verify-full' : 'disable');
  const sslMode = SSL_MODES.find((mode) => mode === modeText);
  if (!sslMode) throw badValue(`has an sslmode that is not one of ${SSL_MODES.join(', ')}`);
  if (caFile && sslMode !== 'verify-full')
    throw badValue('has sslrootcert, which needs sslmode=verify-full');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  // For an address, mysql2 compares the certificate with the name localhost.
  if (kind === 'mysql' && sslMode === 'verify-full' && isIP(host))
    throw badValue(
      'needs a host name, not an address, to check the certificate of MariaDB or MySQL',
    );
  return {
    ...{ kind, host, socket, sslMode, caFile },
    port: url.port === '' ? DEFAULT_PORTS[kind] : Number(url.port),
    user: decodeUrlPart(url.username),
    password: decodeUrlPart(url.password),
    name: decodeUrlPart(url.pathname.slice(1)),
  };
};

export function decodeUrlPart(text: string, rule = URL_RULE): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw badValue(rule);
  }
}

/** No query starts with a quote, so those around it can go although it has others inside. */
export const sqlQuery: Parser<QuerySetting | undefined> = (quoted, { folder }) => {
  const text = (/^(['"])(.*)\1\s*;?$/s.exec(quoted)?.[2] ?? quoted).trim();
  if (text === '') return undefined;
  return /\.sql$/i.test(text) && !/\bselect\s/i.test(text)
    ? { path: resolve(folder, text) }
    : { text };
};
