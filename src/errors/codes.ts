const SERVER_FAILURE = 'The DNS server failed the request. See its log.';
const REPLY_INVALID =
  'The reply of the DNS server did not verify, so the outcome is unknown. Check what answers at dns_server.';

/**
 * The errors that a device can meet, by kind, each with its cause and remedy in fixed words. Some
 * clients take `good`, `nochg`, `ok`, `true`, `updated` or `success` anywhere in a reply for a
 * success, even inside another word, so no text here holds one and none repeats input.
 */
const STANDARD_MESSAGES = {
  'bad-name': {
    'host-missing': 'No host name was given. Add host=, or hostname= for dyndns2.',
    'host-invalid': 'The host is not a valid, fully qualified name. Give all of it, with its zone.',
    'host-placeholder':
      'The host is a placeholder that the device did not fill in. Use one that it knows, or the name itself.',
    'zone-missing': 'No zone was given. Add domain= with the name of the zone.',
    'zone-invalid': 'The domain is not a valid zone name. Check its spelling.',
    'challenge-name':
      'The fqdn must start with _acme-challenge, or be the target of such a name. A target is no wildcard, and its value has no = inside.',
  },
  'bad-address': {
    'address-invalid':
      'An address is malformed or of the wrong family. Send an IP address, auto or keep.',
    'address-placeholder':
      'An address is a placeholder that the device did not fill in. Use one that it knows, or auto.',
    'address-conflict':
      'One address family was given two different values. Send one prefix, or up to 16 addresses with commas in one parameter.',
    'address-reserved':
      'The address is link-local, multicast or reserved, so nobody could reach the host by it. Send the global address of the host.',
    'address-refused':
      'The address is listed in refused_addresses. Send the public address, or send auto from outside that network.',
    'address-ambiguous':
      'An IPv6 address with a length may mean the address or its prefix. Write the address as 2001:db8::1, or the prefix as 2001:db8::/64.',
    'proxy-untrusted':
      'The request came through a CDN, whose address would be mistaken for that of the caller. Add the CDN to trusted_proxies, and have your own proxy pass on X-Forwarded-For.',
    'address-empty':
      'The address is empty, as if the device had none yet. Send it again once it has one.',
    'auto-wrong-family':
      'auto found nothing to set: the request came over the other address family. Send the address, or use myip=auto.',
  },
  'too-many': {
    'too-many-hosts': 'Too many hosts. Send at most 100 to /nic/update, and one to any other URL.',
  },
  'bad-request': {
    placeholder:
      'A parameter is a placeholder that the device did not fill in. Use one that it knows, or the value itself.',
    'mode-invalid': 'The mode is missing or unknown. Use view, list, update, delete or expire.',
    'parameter-conflict': 'A parameter was given twice with different values. Send each once.',
    'parameter-misspelt': 'A parameter is unknown, and ignoring it could change the wrong thing.',
    'text-misplaced':
      'This URL sets addresses, not TXT records. Send the challenge for a certificate to /acme/present.',
    'format-invalid': 'The format is unknown. Use text, json or html.',
    'flag-invalid': 'dry_run and offline take yes, no, 1 or 0.',
    'dry-run-misplaced': 'Only expire has a dry run. Leave dry_run out to make this change.',
    'method-invalid': 'This HTTP method cannot be used here. Use GET, POST or PUT.',
    'request-malformed':
      'The HTTP request is malformed or incomplete. Encode spaces and special characters in the URL.',
    'line-ends': 'The lines of the HTTP request end in LF or CR alone. End each with CR LF.',
    'url-too-long': 'The URL is over 8 KiB, or the headers over 16 KiB. Send less.',
    'too-many-parameters': 'The request has over 1,000 parameters. Send fewer.',
    'body-too-large': 'The body is over 64 KiB. Send less.',
    'body-invalid':
      'The body cannot be read. Send a URL-encoded form, or a JSON object of strings.',
    'forwarded-invalid':
      'X-Forwarded-For, X-Real-IP or Forwarded holds something that is not the address of the caller. Check the proxy.',
    'challenge-invalid':
      'A challenge needs fqdn and value, or domain and keyAuth. The value is 1 to 255 characters of base64url.',
    'alias-chain':
      'The host is an alias whose chain is longer than expand_cnames allows. Name its target, or raise the setting.',
    'alias-loop': 'The host is an alias that leads back to itself. Fix its CNAME records.',
  },
  unauthenticated: {
    'login-failed':
      'The credentials are missing or wrong. Check the user and the secret or password.',
  },
  forbidden: {
    'cross-site':
      'A browser may change records with a Basic login only from the pages of this site. Send user and secret as parameters.',
    'no-right':
      'These credentials may not change that name or record type. Check the update policy of the zone, or the hosts of the account.',
    'check-names':
      'The DNS server accepts addresses only at names of letters, digits and hyphens. Rename the host, or set check-names ignore for the zone.',
    'name-server-address':
      'The host is a name server of its zone, and the DNS server will not leave that without an address. Change the NS records first.',
    'allow-query':
      'The DNS server has the zone, but refuses queries for it and therefore updates too. Add the gateway or the key to allow-query.',
    'alias-unproven':
      'A wildcard has the same CNAME as the host, and the gateway can tell the two apart only in a zone that accepts updates. Name the target of the alias.',
    'hosts-refused':
      'The DNS server refused to let these credentials clear some hosts. Use a key that covers the whole zone. A name server of the zone cannot be cleared.',
    'list-off': 'List mode is switched off. Set domain_list_key to allow it.',
    'expire-off': 'Expire is switched off. Set expire_after to more than 0.',
    'transfer-refused':
      'The DNS server refused to transfer the zone. Add the gateway or its key to allow-transfer.',
  },
  'not-found': {
    'no-such-path':
      'Nothing is served at this path. Use /update, /nic/update or another documented URL.',
    'no-such-zone':
      'The DNS server holds no such zone, or has delegated the name elsewhere. Check the name, dns_server and allow-query.',
    'no-zone-rule':
      'No rule in dns_domain fits the name. Check the name, add domain=, or extend the rules.',
    'wrong-zone':
      'dns_domain chose a zone that the DNS server does not serve the name from. Add domain=, or set dns_domain = soa.',
    'no-such-host': 'The zone holds no such host. Check the name.',
    'required-missing':
      'The name has no record of the type that require_rr asks for. Create that record first.',
    'no-ipv6-address':
      'The host has no AAAA record to move to the new prefix, so it was left as it is. Set its IPv6 address once.',
  },
  throttled: {
    throttled: 'Too many failed logins from this address. Correct the credentials and wait.',
  },
  'server-error': {
    'server-failure': SERVER_FAILURE,
    'no-updates': SERVER_FAILURE,
    'value-dropped':
      'The DNS server dropped a record because its update policy limits their number, as TXT(1) does. Raise that limit.',
    malformed: REPLY_INVALID,
    unverified: REPLY_INVALID,
    'clock-skew':
      'The clocks of the gateway and the DNS server differ by over five minutes. Correct the clocks.',
    'own-key-rejected': "The DNS server does not accept the gateway's own key. Run dyndns check.",
    'too-large':
      'The zone or the records at this name exceed the limits of the gateway. Split them up.',
  },
  unavailable: {
    unreachable: 'The DNS server cannot be reached. Try again later.',
    'no-reply':
      'The DNS server did not answer in full, so the outcome is unknown. Try again later.',
    frozen:
      'The DNS server refuses all changes to a zone that recently allowed them. The zone may be frozen. If it is, try again later; if not, restore the permission of the key in the update policy.',
    contended:
      'The records of the name keep changing, or the DNS server serves other records than it stores. Try again later.',
    overloaded: 'The gateway is overloaded. Try again later.',
    internal: 'The gateway had an internal error. See its log.',
  },
} as const;

/** What went wrong, as far as a front end needs it to choose a status or a reply word. */
export type ErrorKind = keyof typeof STANDARD_MESSAGES;

export type StandardCode = {
  [Kind in ErrorKind]: keyof (typeof STANDARD_MESSAGES)[Kind];
}[ErrorKind];

/** The other codes. Their messages are written for the case, and never reach a device. */
export type SpecificCode =
  /** A wrong command line, setting or file content. */
  | 'usage'
  /** A file, a program or a server failed. The message may name paths. */
  | 'failed'
  /** Text that is no valid name, TTL or record. The message is a fragment of a sentence. */
  | 'bad-record'
  /** The same, for a zone file that is past a limit and is read no further. */
  | 'over-limit'
  /** Says what a setting's value should be. It never repeats the value, which may be a secret. */
  | 'bad-value'
  /** A filter, ID or time that cannot be read. The message names it. */
  | 'bad-argument'
  /** The request is understood, and cannot be met as it stands. */
  | 'invalid'
  /** It is outside the principal's rights. */
  | 'forbidden'
  /** What it is about has changed since the caller saw it. */
  | 'outdated'
  /** A safety limit stopped it, which the caller may lift. */
  | 'needs-force'
  /** It has to be atomic, and does not fit one UPDATE. */
  | 'change-too-large'
  /** The DNS server refused it. */
  | 'refused'
  /** A part of it may have been done, and the message says which. */
  | 'unfinished'
  /** It was sent and not confirmed, so it may or may not have been made. */
  | 'outcome-unknown'
  /** The zone is there already. */
  | 'exists'
  /** The zone holds records, and its removal was not forced. */
  | 'not-empty'
  /** A setting names the zone, so it cannot be removed. */
  | 'named-in-settings'
  /** The zone's server is not ours to change. The message says what to do by hand. */
  | 'cannot-manage'
  /** The host is a device already. */
  | 'taken'
  | 'no-such-device'
  /** The console has no such page, or nothing to show on it. */
  | 'not-found'
  | 'console-off'
  /** There is no history store. The message says how to turn it on. */
  | 'history-off'
  /** The history store cannot be read or written just now. */
  | 'history-failed'
  /** A console form does not carry the token of this sign-in. */
  | 'form-token'
  | 'accounts-not-written'
  /** The settings let no account in. */
  | 'no-accounts'
  /** This process may not write a file. The message gives the command to run instead. */
  | 'read-only';

export type ErrorCode = StandardCode | SpecificCode;

export const STANDARD_ERRORS = new Map(
  Object.entries(STANDARD_MESSAGES).flatMap(([kind, messages]) =>
    Object.entries<string>(messages).map(
      ([code, message]) => [code as ErrorCode, { kind: kind as ErrorKind, message }] as const,
    ),
  ),
);

/** The `reason` of logs and replies, where it is coarser than the code. */
export const PUBLIC_REASONS: Partial<Record<ErrorCode, string>> = {
  malformed: 'reply-invalid',
  unverified: 'reply-invalid',
  'no-updates': 'server-failure',
  'bad-record': 'invalid',
  'change-too-large': 'too-large',
  'outcome-unknown': 'no-reply',
};
