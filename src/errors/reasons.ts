export type FailureWord =
  'notfqdn' | 'badip' | 'numhost' | 'badreq' | 'badauth' | 'nohost' | 'abuse' | 'dnserr' | '911';

/**
 * Every way to fail: its status, its reply word, and its cause and remedy in fixed words. Some
 * clients take `good`, `nochg`, `ok`, `true`, `updated` or `success` anywhere in a reply for a
 * success, even inside another word, so no text here holds one and none repeats input.
 */
export const REASONS = {
  'host-missing': [400, 'notfqdn', 'No host name was given. Add host=, or hostname= for dyndns2.'],
  'host-invalid': [
    400,
    'notfqdn',
    'The host is not a valid, fully qualified name. Give all of it, with its zone.',
  ],
  'host-placeholder': [
    400,
    'notfqdn',
    'The host is a placeholder that the device did not fill in. Use one that it knows, or the name itself.',
  ],
  'zone-missing': [400, 'notfqdn', 'No zone was given. Add domain= with the name of the zone.'],
  'zone-invalid': [400, 'notfqdn', 'The domain is not a valid zone name. Check its spelling.'],
  'too-many-hosts': [
    400,
    'numhost',
    'Too many hosts. Send at most 100 to /nic/update, and one to any other URL.',
  ],
  'address-invalid': [
    400,
    'badip',
    'An address is malformed or of the wrong family. Send an IP address, auto or keep.',
  ],
  'address-placeholder': [
    400,
    'badip',
    'An address is a placeholder that the device did not fill in. Use one that it knows, or auto.',
  ],
  'address-conflict': [
    400,
    'badip',
    'One address family was given two different values. Send one prefix, or up to 16 addresses with commas in one parameter.',
  ],
  'address-reserved': [
    400,
    'badip',
    'The address is link-local, multicast or reserved, so nobody could reach the host by it. Send the global address of the host.',
  ],
  'address-refused': [
    400,
    'badip',
    'The address is listed in refused_addresses. Send the public address, or send auto from outside that network.',
  ],
  'address-ambiguous': [
    400,
    'badip',
    'An IPv6 address with a length may mean the address or its prefix. Write the address as 2001:db8::1, or the prefix as 2001:db8::/64.',
  ],
  'proxy-untrusted': [
    400,
    'badip',
    'The request came through a CDN, whose address would be mistaken for that of the caller. Add the CDN to trusted_proxies, and have your own proxy pass on X-Forwarded-For.',
  ],
  'address-empty': [
    400,
    'badip',
    'The address is empty, as if the device had none yet. Send it again once it has one.',
  ],
  'auto-wrong-family': [
    400,
    'badip',
    'auto found nothing to set: the request came over the other address family. Send the address, or use myip=auto.',
  ],
  placeholder: [
    400,
    'badreq',
    'A parameter is a placeholder that the device did not fill in. Use one that it knows, or the value itself.',
  ],
  'mode-invalid': [
    400,
    'badreq',
    'The mode is missing or unknown. Use view, list, update, delete or expire.',
  ],
  'parameter-conflict': [
    400,
    'badreq',
    'A parameter was given twice with different values. Send each once.',
  ],
  'parameter-misspelt': [
    400,
    'badreq',
    'A parameter is unknown, and ignoring it could change the wrong thing.',
  ],
  'text-misplaced': [
    400,
    'badreq',
    'This URL sets addresses, not TXT records. Send the challenge for a certificate to /acme/present.',
  ],
  'format-invalid': [400, 'badreq', 'The format is unknown. Use text, json or html.'],
  'flag-invalid': [400, 'badreq', 'dry_run and offline take yes, no, 1 or 0.'],
  'dry-run-misplaced': [
    400,
    'badreq',
    'Only expire has a dry run. Leave dry_run out to make this change.',
  ],
  'method-invalid': [400, 'badreq', 'This HTTP method cannot be used here. Use GET, POST or PUT.'],
  'request-malformed': [
    400,
    'badreq',
    'The HTTP request is malformed or incomplete. Encode spaces and special characters in the URL.',
  ],
  'line-ends': [
    400,
    'badreq',
    'The lines of the HTTP request end in LF or CR alone. End each with CR LF.',
  ],
  'url-too-long': [400, 'badreq', 'The URL is over 8 KiB, or the headers over 16 KiB. Send less.'],
  'body-too-large': [400, 'badreq', 'The body is over 64 KiB. Send less.'],
  'body-invalid': [
    400,
    'badreq',
    'The body cannot be read. Send a URL-encoded form, or a JSON object of strings.',
  ],
  'forwarded-invalid': [
    400,
    'badreq',
    'X-Forwarded-For, X-Real-IP or Forwarded holds something that is not the address of the caller. Check the proxy.',
  ],
  'challenge-invalid': [
    400,
    'badreq',
    'A challenge needs fqdn and value, or domain and keyAuth. The value is 1 to 255 characters of base64url.',
  ],
  'challenge-name': [
    400,
    'notfqdn',
    'The fqdn must start with _acme-challenge, or be the target of such a name. A target is no wildcard, and its value has no = inside.',
  ],
  'alias-chain': [
    400,
    'badreq',
    'The host is an alias whose chain is longer than expand_cnames allows. Name its target, or raise the setting.',
  ],
  'alias-loop': [
    400,
    'badreq',
    'The host is an alias that leads back to itself. Fix its CNAME records.',
  ],
  'login-failed': [
    401,
    'badauth',
    'The credentials are missing or wrong. Check the user and the secret or password.',
  ],
  'cross-site': [
    403,
    'nohost',
    'A browser may change records with a Basic login only from the pages of this site. Send user and secret as parameters.',
  ],
  'no-right': [
    403,
    'nohost',
    'These credentials may not change that name or record type. Check the update policy of the zone, or the hosts of the account.',
  ],
  'check-names': [
    403,
    'nohost',
    'The DNS server accepts addresses only at names of letters, digits and hyphens. Rename the host, or set check-names ignore for the zone.',
  ],
  'name-server-address': [
    403,
    'nohost',
    'The host is a name server of its zone, and the DNS server will not leave that without an address. Change the NS records first.',
  ],
  'allow-query': [
    403,
    'nohost',
    'The DNS server has the zone, but refuses queries for it and therefore updates too. Add the gateway or the key to allow-query.',
  ],
  'alias-unproven': [
    403,
    'nohost',
    'A wildcard has the same CNAME as the host, and the gateway can tell the two apart only in a zone that accepts updates. Name the target of the alias.',
  ],
  'hosts-refused': [
    403,
    'nohost',
    'The DNS server refused to let these credentials clear some hosts. Use a key that covers the whole zone. A name server of the zone cannot be cleared.',
  ],
  'list-off': [403, 'nohost', 'List mode is switched off. Set domain_list_key to allow it.'],
  'expire-off': [403, 'nohost', 'Expire is switched off. Set expire_after to more than 0.'],
  'transfer-refused': [
    403,
    'nohost',
    'The DNS server refused to transfer the zone. Add the gateway or its key to allow-transfer.',
  ],
  'no-such-path': [
    404,
    'nohost',
    'Nothing is served at this path. Use /update, /nic/update or another documented URL.',
  ],
  'no-such-zone': [
    404,
    'nohost',
    'The DNS server holds no such zone, or has delegated the name elsewhere. Check the name, dns_server and allow-query.',
  ],
  'no-zone-rule': [
    404,
    'nohost',
    'No rule in dns_domain fits the name. Check the name, add domain=, or extend the rules.',
  ],
  'wrong-zone': [
    404,
    'nohost',
    'dns_domain chose a zone that the DNS server does not serve the name from. Add domain=, or set dns_domain = soa.',
  ],
  'no-such-host': [404, 'nohost', 'The zone holds no such host. Check the name.'],
  'required-missing': [
    404,
    'nohost',
    'The name has no record of the type that require_rr asks for. Create that record first.',
  ],
  'no-ipv6-address': [
    404,
    'nohost',
    'The host has no AAAA record to move to the new prefix, so it was left as it is. Set its IPv6 address once.',
  ],
  throttled: [
    429,
    'abuse',
    'Too many failed logins from this address. Correct the credentials and wait.',
  ],
  'server-failure': [502, 'dnserr', 'The DNS server failed the request. See its log.'],
  'value-dropped': [
    502,
    'dnserr',
    'The DNS server dropped a record because its update policy limits their number, as TXT(1) does. Raise that limit.',
  ],
  'reply-invalid': [
    502,
    'dnserr',
    'The reply of the DNS server did not verify, so the outcome is unknown. Check what answers at dns_server.',
  ],
  'clock-skew': [
    502,
    'dnserr',
    'The clocks of the gateway and the DNS server differ by over five minutes. Correct the clocks.',
  ],
  'own-key-rejected': [
    502,
    'dnserr',
    "The DNS server does not accept the gateway's own key. Run dyndns check.",
  ],
  'too-large': [
    502,
    'dnserr',
    'The zone or the records at this name exceed the limits of the gateway. Split them up.',
  ],
  unreachable: [503, '911', 'The DNS server cannot be reached. Try again later.'],
  'no-reply': [
    503,
    '911',
    'The DNS server did not answer in full, so the outcome is unknown. Try again later.',
  ],
  frozen: [
    503,
    '911',
    'The DNS server refuses all changes to a zone that recently allowed them. The zone may be frozen. If it is, try again later; if not, restore the permission of the key in the update policy.',
  ],
  contended: [
    503,
    '911',
    'The records of the name keep changing, or the DNS server serves other records than it stores. Try again later.',
  ],
  overloaded: [503, '911', 'The gateway is overloaded. Try again later.'],
  internal: [503, '911', 'The gateway had an internal error. See its log.'],
} as const satisfies Record<string, readonly [number, FailureWord, string]>;

export type Reason = keyof typeof REASONS;
