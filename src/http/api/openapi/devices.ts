import { PUBLIC_REASONS, STANDARD_ERRORS } from '../../../errors/codes.js';
import {
  arrayOf,
  boolean,
  choice,
  inQuery,
  integer,
  jsonBody,
  named,
  object,
  orNull,
  reply,
  string,
  text,
} from './parts.js';

const strings = arrayOf(string);
const outcome = { code: text('A reply word, such as good, nochg or badauth.'), message: string };
const trace = { trace: strings };
const hostFields = { host: string, name: text('Where its aliases lead.'), aliases: strings };
const stamped = { host: string, stamp: string, updated: orNull(string) };
const reason = choice(
  ...new Set([...STANDARD_ERRORS.keys()].map((code) => PUBLIC_REASONS[code] ?? code)),
);

export const DEVICE_SCHEMAS = {
  Refusal: object({ ...outcome, reason }, { detail: string, ...trace }),
  HostChange: object(
    { ...outcome, ...hostFields, zone: string, addresses: strings },
    { fqdn: string, value: string, ...trace },
  ),
  Host: object(
    {
      ...{ ...outcome, ...hostFields, ipv4: strings, ipv6: strings, ttl: orNull(integer) },
      status: choice('active', 'cleared', 'static', 'unreadable', 'future'),
      ...{
        overdue: boolean,
        stamp: orNull(string),
        updated: orNull(string),
        expires: orNull(string),
      },
    },
    trace,
  ),
  Listing: object(
    {
      ...{ ...outcome, zone: string, count: integer },
      records: arrayOf(object({ name: string, ttl: integer, type: string, data: string })),
    },
    trace,
  ),
  Expiry: object(
    {
      ...{ ...outcome, zone: string, dry_run: boolean },
      ...{ checked: integer, refused: integer, failed: integer, skipped: integer },
      expired: arrayOf(object(stamped)),
      kept: arrayOf(object({ ...stamped, reason: string })),
    },
    { reason, ...trace },
  ),
};

const host = inQuery('host', 'The name of the host.');
const hostname = inQuery('hostname', 'Up to 100 hosts, with commas.');
const domain = inQuery('domain', 'The name of the zone.');
const login = [
  inQuery('user', 'An account or a TSIG key. HTTP Basic may be used instead.'),
  inQuery('secret', 'Its password or secret.'),
];
const addresses = [
  inQuery('myip', "Addresses of either family with commas, keep, or auto for the caller's."),
  inQuery('ipv4', 'The same for IPv4 only.'),
  inQuery('ipv6', 'The same for IPv6 only.'),
  inQuery('ipv6prefix', 'A new prefix for the AAAA records.'),
];
const format = inQuery('format', 'It overrides Accept.', choice('text', 'json', 'html'));
const common = { tags: ['devices'], security: [{}, { basic: [] }] };
const TEXT_OR_PAGE = ['text/plain', 'text/html'];

function mode(
  summary: string,
  parameters: object[],
  schema: object,
  failure: object = named('Refusal'),
) {
  const responses = {
    200: reply('Done.', schema, TEXT_OR_PAGE),
    default: reply('Refused or failed.', failure, TEXT_OR_PAGE),
  };
  return { get: { ...common, summary, parameters: [...parameters, format], responses } };
}

function dyndns2(summary: string, parameters: object[]) {
  const lines = reply('A line for each host, which starts with a reply word.', undefined, [
    'text/plain',
  ]);
  return { get: { ...common, summary, parameters, responses: { 200: lines, default: lines } } };
}

function challenge(summary: string) {
  const body = {
    anyOf: [object({ fqdn: string, value: string }), object({ domain: string, keyAuth: string })],
  };
  const responses = {
    200: reply('Done.', named('HostChange'), ['text/plain']),
    default: reply('Refused or failed.', named('Refusal'), ['text/plain']),
  };
  return { post: { ...common, summary, requestBody: jsonBody(body), responses } };
}

const update = dyndns2('Set addresses by the dyndns2 protocol', [hostname, ...addresses, ...login]);
const nsddynReply = reply('The code tells the outcome.', object({ version: string, code: string }));

/** Each in its usual form. docs/http.md has the other methods and the parameters' other names. */
export const DEVICE_PATHS = {
  '/view': mode('Show a host', [host], named('Host')),
  '/list': mode(
    'List a zone',
    [domain, inQuery('secret', 'The domain_list_key.')],
    named('Listing'),
  ),
  '/update': mode("Set a host's addresses", [host, ...addresses, ...login], named('HostChange')),
  '/delete': mode('Clear a host', [host, ...login], named('HostChange')),
  '/expire': mode(
    'Clear the hosts whose stamp is too old',
    [domain, inQuery('dry_run', 'With 1, it only reports.'), ...login],
    named('Expiry'),
    { anyOf: [named('Refusal'), named('Expiry')] },
  ),
  '/nic/update': update,
  '/v2/update': update,
  '/v3/update': update,
  '/nic/delete': dyndns2('Clear hosts by the dyndns2 protocol', [hostname, ...login]),
  '/acme/present': challenge("Add a certificate's challenge"),
  '/acme/cleanup': challenge("Remove a certificate's challenge"),
  '/api/dynupd': {
    post: {
      ...common,
      summary: 'Set addresses by the nsddyn protocol',
      requestBody: jsonBody(
        object(
          { username: string, password: string, hosts: strings },
          { ipaddr: string, version: string },
        ),
      ),
      responses: { 200: nsddynReply, default: nsddynReply },
    },
  },
  '/checkip': mode(
    "Show the caller's address",
    [],
    object({ ...outcome, ip: string, family: integer }),
  ),
  '/healthz': mode('Check that the gateway runs', [], object(outcome)),
  '/readyz': mode('Check that a DNS server answers too', [], object(outcome)),
};
