import { z } from 'zod';
import { PUBLIC_REASONS, STANDARD_ERRORS } from '../../errors/codes.js';
import { NewRecord, RRSET_ENTRIES } from './requests.js';

/** What the OpenAPI file says about a route of the API. */
export interface Operation {
  readonly method: string;
  readonly path: string;
  /** Its ID, and its label in the log and the metrics. */
  readonly operation: string;
  readonly summary: string;
  /** What only an admin may do here, worded to follow "Only an admin may". */
  readonly adminOnly?: string;
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  /** Without one, the status is 204. */
  readonly reply?: z.ZodType;
  readonly alsoAsText?: boolean;
}

const TEXT = ['text/plain'];
const TEXT_OR_PAGE = ['text/plain', 'text/html'];
const PATH_PARAMETERS: Record<string, string> = {
  zone_id: "The zone's name, with or without its final dot.",
  event_id: "The event's number.",
};
const API_ERRORS = {
  400: 'The body is not JSON, or is over a limit.',
  401: 'X-API-Key is missing or wrong.',
  403: "The request is outside the account's role or patterns.",
  404: 'The account can see no such zone or event, or the history is off.',
  409: 'The zone exists already.',
  422: 'The request cannot be carried out as it is. Nothing was changed.',
  429: 'Too many failed logins came from this address.',
  '5XX': 'The DNS server or the gateway failed. A change may or may not have been made.',
};

const string = z.string();
const strings = z.array(string);
const integer = z.int();
const optional = (description: string) => string.optional().describe(description);
const ApiError = z
  .object({ error: string.describe('The causes, one a line.') })
  .meta({ id: 'Error' });

// The replies to devices.
const Outcome = z.object({
  code: string.describe('A reply word, such as good, nochg or badauth.'),
  message: string,
  trace: strings.optional(),
});
const HostOutcome = Outcome.extend({
  host: string,
  name: string.describe('Where its aliases lead.'),
  aliases: strings,
});
const reason = z.enum([...STANDARD_ERRORS.keys()].map((code) => PUBLIC_REASONS[code] ?? code));
const Refusal = Outcome.extend({ reason, detail: string.optional() }).meta({ id: 'Refusal' });
const HostChange = HostOutcome.extend({
  zone: string,
  addresses: strings,
  fqdn: string.optional(),
  value: string.optional(),
}).meta({ id: 'HostChange' });
const Host = HostOutcome.extend({
  ipv4: strings,
  ipv6: strings,
  ttl: integer.nullable().meta({ type: ['integer', 'null'] }),
  status: z.enum(['active', 'cleared', 'static', 'unreadable', 'future']),
  overdue: z.boolean(),
  stamp: string.nullable(),
  updated: string.nullable(),
  expires: string.nullable(),
}).meta({ id: 'Host' });
const Listing = Outcome.extend({
  zone: string,
  count: integer,
  records: z.array(z.object({ name: string, ttl: integer, type: string, data: string })),
}).meta({ id: 'Listing' });
const Stamped = z.object({ host: string, stamp: string, updated: string.nullable() });
const Expiry = Outcome.extend({
  ...{ zone: string, dry_run: z.boolean(), reason: reason.optional() },
  ...{ checked: integer, refused: integer, failed: integer, skipped: integer },
  expired: z.array(Stamped),
  kept: z.array(Stamped.extend({ reason: string })),
}).meta({ id: 'Expiry' });

// The parameters of devices.
const host = optional('The name of the host.');
const hostname = optional('Up to 100 hosts, with commas.');
const domain = optional('The name of the zone.');
const format = z.enum(['text', 'json', 'html']).optional().describe('It overrides Accept.');
const login = {
  user: optional('An account or a TSIG key. HTTP Basic may be used instead.'),
  secret: optional('Its password or secret.'),
};
const addresses = {
  myip: optional("Addresses of either family with commas, keep, or auto for the caller's."),
  ipv4: optional('The same for IPv4 only.'),
  ipv6: optional('The same for IPv6 only.'),
  ipv6prefix: optional('A new prefix for the AAAA records.'),
};
const FOR_DEVICES = { tags: ['devices'], security: [{}, { basic: [] }] };

/** Each in its usual form. docs/http.md has the other methods and the parameters' other names. */
function devicePaths() {
  const update = dyndns2('Set addresses by the dyndns2 protocol', { hostname, ...addresses });
  const nsddynReply = z.object({ version: string, code: string });
  const nsddynBody = z.object({
    ...{ username: string, password: string, hosts: strings },
    ...{ ipaddr: string.optional(), version: string.optional() },
  });
  return {
    '/view': mode('Show a host', { host }, Host),
    '/list': mode('List a zone', { domain, secret: optional('The domain_list_key.') }, Listing),
    '/update': mode("Set a host's addresses", { host, ...addresses, ...login }, HostChange),
    '/delete': mode('Clear a host', { host, ...login }, HostChange),
    '/expire': mode(
      'Clear the hosts whose stamp is too old',
      { domain, dry_run: optional('With 1, it only reports.'), ...login },
      Expiry,
      z.union([Refusal, Expiry]),
    ),
    '/nic/update': update,
    '/v2/update': update,
    '/v3/update': update,
    '/nic/delete': dyndns2('Clear hosts by the dyndns2 protocol', { hostname }),
    '/acme/present': challenge("Add a certificate's challenge"),
    '/acme/cleanup': challenge("Remove a certificate's challenge"),
    '/api/dynupd': post(
      'Set addresses by the nsddyn protocol',
      nsddynBody,
      outcomes(nsddynReply, nsddynReply),
    ),
    '/checkip': mode(
      "Show the caller's address",
      {},
      Outcome.extend({ ip: string, family: integer }),
    ),
    '/healthz': mode('Check that the gateway runs', {}, Outcome),
    '/readyz': mode('Check that a DNS server answers too', {}, Outcome),
  };
}

function mode(summary: string, query: z.ZodRawShape, done: z.ZodType, failed: z.ZodType = Refusal) {
  const parameters = inQuery({ ...query, format });
  return {
    get: { ...FOR_DEVICES, summary, parameters, responses: outcomes(done, failed, TEXT_OR_PAGE) },
  };
}

function dyndns2(summary: string, query: z.ZodRawShape) {
  const lines = reply('A line for each host, which starts with a reply word.', undefined, TEXT);
  const parameters = inQuery({ ...query, ...login });
  return {
    get: { ...FOR_DEVICES, summary, parameters, responses: { 200: lines, default: lines } },
  };
}

function challenge(summary: string) {
  const body = z.union([
    z.object({ fqdn: string, value: string }),
    z.object({ domain: string, keyAuth: string }),
  ]);
  return post(summary, body, outcomes(HostChange, Refusal, TEXT));
}

function post(summary: string, body: z.ZodType, responses: object) {
  return { post: { ...FOR_DEVICES, summary, requestBody: jsonBody(body), responses } };
}

function outcomes(done: z.ZodType, failed: z.ZodType, textTypes?: string[]) {
  return {
    200: reply('Done.', done, textTypes),
    default: reply('Refused or failed.', failed, textTypes),
  };
}

function inQuery(shape: z.ZodRawShape) {
  return Object.entries(shape).map(([name, schema]) => {
    const { description } = z.globalRegistry.get(schema) ?? {};
    return {
      name,
      in: 'query',
      description,
      required: !z.safeParse(schema, undefined).success,
      schema,
    };
  });
}

function jsonBody(schema: z.ZodType) {
  return { required: true, content: { 'application/json': { schema } } };
}

/** A reply in JSON, if it has a schema, and in the other media types as text. */
function reply(description: string, schema?: z.ZodType, textTypes: string[] = []) {
  const types = textTypes.map((type): [string, object] => [type, { schema: string }]);
  if (schema) types.push(['application/json', { schema }]);
  return { description, content: types.length > 0 ? Object.fromEntries(types) : undefined };
}

function describeOperation(route: Operation) {
  const { method, operation, summary, adminOnly, query, body } = route;
  const status = !route.reply ? 204 : method === 'POST' ? 201 : 200;
  const responses: Record<string, object> = {
    [status]: reply('Done.', route.reply, route.alsoAsText ? TEXT : []),
  };
  for (const each in API_ERRORS) responses[each] = { $ref: `#/components/responses/${each}` };
  return {
    operationId: operation,
    tags: [route.path.startsWith('/api/v1/history') ? 'history' : 'zones'],
    summary: adminOnly ? `${summary} (admin)` : summary,
    parameters: query && inQuery(query.shape),
    requestBody: body && jsonBody(body),
    responses,
  };
}

/** The OpenAPI file for the API's routes and those of the devices, as JSON text. */
export function openApiDocument(routes: readonly Operation[]): string {
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/, '{$1}');
    const name = /:(\w+)/.exec(route.path)?.[1];
    const parameters = name && [
      { name, in: 'path', required: true, description: PATH_PARAMETERS[name], schema: string },
    ];
    paths[path] = {
      parameters,
      ...paths[path],
      [route.method.toLowerCase()]: describeOperation(route),
    };
  }
  const errors = Object.entries(API_ERRORS).map(
    ([status, text]) => [status, reply(text, ApiError, TEXT)] as const,
  );
  const apiKey = { type: 'apiKey', in: 'header', name: 'X-API-Key' };
  const schemas = {};
  const document = {
    openapi: '3.1.0',
    info: { title: 'dyndns-gateway', version: '1' },
    // Relative to /api/docs, so that it holds under any mount.
    servers: [{ url: '..' }],
    security: [{ apiKey: [] }],
    paths: { ...paths, ...devicePaths() },
    components: {
      responses: Object.fromEntries(errors),
      securitySchemes: {
        apiKey: { ...apiKey, description: 'NAME:PASSWORD of an editor or admin.' },
        basic: { type: 'http', scheme: 'basic' },
      },
      // It comes last, because converting the rest fills it.
      schemas,
    },
  };
  function convert(schema: z.ZodType) {
    // Inside a list, a schema that has an ID becomes a reference.
    const { items, $defs } = z.toJSONSchema(z.array(schema), { io: 'input' });
    Object.assign(schemas, $defs);
    return items;
  }
  [NewRecord, ...RRSET_ENTRIES].forEach(convert);
  return JSON.stringify(document, (_, value: unknown) =>
    value instanceof z.ZodType ? convert(value) : value,
  ).replaceAll('#/$defs/', '#/components/schemas/');
}
