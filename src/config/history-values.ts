import { resolve } from 'node:path';
import { databaseUrl, decodeUrlPart, type Database } from './sql-values.js';
import {
  badValue,
  expecting,
  list,
  oneOf,
  optional,
  parseDuration,
  unquote,
  type Parser,
} from './values.js';

/** Where the history is kept. */
export type StoreLocation = { readonly path: string } | Database;

/** An empty value is `undefined`, which means the file in the data folder. */
export const historyLocation: Parser<StoreLocation | 'off' | undefined> = (quoted, context) => {
  const text = unquote(quoted);
  if (text === '') return undefined;
  if (text.toLowerCase() === 'off') return 'off';
  if (/^postgres(ql)?:/i.test(text)) return databaseUrl(text, context);
  // A mistyped URL must not become a file's name, which messages would show with its password.
  if (/^[\w+]+:|:.*@|^(?:on|yes|no|true|false|none)$/i.test(text))
    throw badValue('must be the path of a SQLite file, a postgres:// URL, or off');
  return { path: resolve(context.folder, text) };
};

export const byteSize = expecting('a size of at least 1 KiB, such as 500MB or 1GiB', (text) => {
  const [, amount, unit = '', isBinary] =
    /^(\d+(?:\.\d\d?)?)\s*(?:([kmgt])(i)?)?b?$/.exec(text.toLowerCase()) ?? [];
  const power = unit === '' ? 0 : 'kmgt'.indexOf(unit) + 1;
  const bytes = Math.round(Number(amount) * (isBinary ? 1024 : 1000) ** power);
  return bytes >= 1000 && Number.isSafeInteger(bytes) ? bytes : undefined;
});

/** After how many seconds without a check-in a device is reported. */
export type SilenceLimit = number | 'auto' | 'never';

export const SILENCE_RULE = 'auto, never, or a number with s, m, h, d or w, such as 2h';

export function parseSilenceLimit(text: string): SilenceLimit | undefined {
  const word = text.toLowerCase();
  if (word === 'auto' || word === 'never') return word;
  // A bare 2 is far more likely days than seconds.
  return (/\d$/.test(word) ? undefined : parseDuration(word)) || undefined;
}

const NOTIFICATION_TYPES = [
  ...['device.silent', 'device.back', 'device.failing', 'device.expiring', 'device.expired'],
  ...['device.address', 'records.changed', 'account.changed'],
  ...['server.down', 'server.up', 'sync.failed'],
] as const;

export type NotificationType = (typeof NOTIFICATION_TYPES)[number];

export const notificationTypes = list(oneOf(...NOTIFICATION_TYPES));

export type NotifyTarget =
  | { readonly kind: 'mail'; readonly address: string }
  | {
      readonly kind: 'webhook' | 'ntfy';
      /** Without the login. Its path is often a secret too. */
      readonly url: string;
      /** As `user:password`. */
      readonly login: string | undefined;
    };

export const MAIL_RULE = 'one mail address such as ops@example.org, of at most 254 characters';

/** It takes no character that has a meaning in a mail header or in the accounts file. */
export function parseMailAddress(text: string): string | undefined {
  return text.length <= 254 && /^[\w.+'-]+@[a-z\d-]+(?:\.[a-z\d-]+)*$/i.test(text)
    ? text
    : undefined;
}

const TARGET_RULE =
  'must be like https://host/path, ntfy+https://host/topic or mailto:ops@example.org, with commas between targets; in a URL, write # , ; and a space as %23 %2C %3B %20';

export const notifyTarget: Parser<NotifyTarget> = (quoted) => {
  const text = unquote(quoted);
  if (/^mailto:/i.test(text)) {
    const address = parseMailAddress(text.slice('mailto:'.length));
    if (address === undefined) throw badValue(`must have ${MAIL_RULE} after mailto:`);
    return { kind: 'mail', address };
  }
  const [, ntfy, plain = ''] = /^(ntfy\+)?(https?:\/\/[^\s/]\S*)$/i.exec(text) ?? [];
  if (!URL.canParse(plain) || /#|;$|;(?:ntfy\+)?(?:https?:\/|mailto:)/i.test(plain))
    throw badValue(TARGET_RULE);
  // In user:123/456@host, the user would be taken for the host, and shown in messages with the "port".
  if (/^\w+:\/\/[^/?@]*:\d*[/?\\].*@/.test(plain))
    throw badValue(
      'has an @ after its port; write / and ? in a password as %2F and %3F, and an @ in a path as %40',
    );
  const url = new URL(plain);
  if (ntfy && url.pathname === '/') throw badValue('needs a topic, as in ntfy+https://host/topic');
  const parts = [url.username, url.password].map((part) => decodeUrlPart(part, TARGET_RULE));
  [url.username, url.password] = ['', ''];
  const login = parts.some(Boolean) ? parts.join(':') : undefined;
  return { kind: ntfy ? 'ntfy' : 'webhook', url: url.href, login };
};

/** In the form that Standard Webhooks libraries take. */
export const webhookSecret = expecting(
  'whsec_ and at least 16 bytes in base64, such as the output of `openssl rand -base64 32`',
  (text) => {
    const base64 = /^(?:whsec_)?([a-z\d+/]+={0,2})$/i.exec(text)?.[1] ?? '';
    const secret = Buffer.from(base64, 'base64');
    // Libraries disagree on base64 that lacks its padding, so a receiver might read another secret.
    return secret.length >= 16 && base64.length % 4 === 0 ? secret : undefined;
  },
);

export interface SmtpServer {
  readonly host: string;
  readonly port: number;
  readonly tls: 'implicit' | 'starttls' | 'off';
  readonly login: { readonly user: string; readonly pass: string } | undefined;
  readonly caFile: string | undefined;
}

const SMTP_RULE =
  'must be like smtp://user:password@host:587 or smtps://user:password@host; in the user and the password, write # / ? % as %23 %2F %3F %25';

export const smtpUrl: Parser<SmtpServer> = (quoted, { folder }) => {
  const text = unquote(quoted);
  const url = /^smtps?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.hash !== '' || !['', '/'].includes(url.pathname))
    throw badValue(SMTP_RULE);
  const options = url.searchParams;
  const isKnown = ([name, value]: [string, string]) =>
    name === 'tls' ? value === 'off' : name === 'sslrootcert' && value !== '';
  if (![...options].every(isKnown))
    throw badValue('takes only sslrootcert=FILE or tls=off after its ?');

  const isImplicit = url.protocol === 'smtps:';
  const [user, pass] = [
    decodeUrlPart(url.username, SMTP_RULE),
    decodeUrlPart(url.password, SMTP_RULE),
  ];
  if ((user === '') !== (pass === ''))
    throw badValue('needs both a user and a password, or neither');
  if (options.has('tls') && (isImplicit || user !== ''))
    throw badValue('cannot have tls=off together with smtps or a login');
  const caFile = options.get('sslrootcert');
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (isImplicit ? 465 : user === '' ? 25 : 587),
    tls: isImplicit ? 'implicit' : options.has('tls') ? 'off' : 'starttls',
    login: user === '' ? undefined : { user, pass },
    caFile: caFile ? resolve(folder, caFile) : undefined,
  };
};

const sender = expecting('like dns@example.org or DNS <dns@example.org>', (text) => {
  const [, name = '', inBrackets = text] = /^([^<>"\p{Cc}]{0,100})<(.*)>$/u.exec(text) ?? [];
  const address = parseMailAddress(inBrackets);
  return address === undefined ? undefined : { name: name.trim(), address };
});

/** The name may have quotes of its own, as mail programs write it. */
export const mailSender: Parser<{ name: string; address: string } | undefined> = (text, context) =>
  optional(sender)(text.replace(/^('?)"([^"]*)"(?=\s*<)/, '$1$2'), context);
