// Every route of the API, with its successes and its errors.
import { STATUS_CODES } from 'node:http';
import { atLeast, isJson, mask, outline, zoneLines } from './mask.js';
import { readMetrics, readChangeLog, WATCHED } from './monitoring.js';
import { describeOpenApi } from './openapi.js';
import { ADDED, apiCall, rrset, SERVER, SIGNED, ZONE } from './site.js';

const ZONES = `${SERVER}/zones`;
const HOME = `${ZONES}/${ZONE}.`;
const NAME = `a.web.${ZONE}`;

const patch = (...rrsets) => ['PATCH', HOME, { rrsets }];
const create = (name, more = {}) => ['POST', ZONES, { name, kind: 'Native', ...more }];
const address = rrset('REPLACE', NAME, 'A', '192.0.2.1', '192.0.2.2');
const servers = { nameservers: ['ns1.example.org.'] };

const AS_ADMIN = {
  versions: ['GET', '/api'],
  servers: ['GET', '/api/v1/servers'],
  server: ['GET', SERVER],
  'server below a prefix': ['GET', `/cgi-bin/dyndns.pl${SERVER}`],
  zones: ['GET', ZONES],
  'zones by name': ['GET', `${ZONES}?zone=${ADDED}.`],
  'zones by an unknown name': ['GET', `${ZONES}?zone=none.example.`],
  'zones without dnssec': ['GET', `${ZONES}?zone=${ADDED}.&dnssec=false`],
  zone: ['GET', HOME],
  'a signed zone': ['GET', `${ZONES}/${SIGNED}.`],
  'zone without dot or records': ['GET', `${ZONES}/${ZONE}?rrsets=false`],
  'one name': ['GET', `${HOME}?rrset_name=${ZONE}.`],
  'one RRset': ['GET', `${HOME}?rrset_name=${ZONE}.&rrset_type=MX`],
  export: ['GET', `${ZONES}/${ADDED}./export`],
  search: ['GET', `${SERVER}/search-data?q=*lab*`],
  'search with max': ['GET', `${SERVER}/search-data?q=${ADDED}&max=1&object_type=zone`],
  notify: ['PUT', `${HOME}/notify`],
  rectify: ['PUT', `${HOME}/rectify`],
  flush: ['PUT', `${SERVER}/cache/flush?domain=${ZONE}.`],
  replace: patch(address, rrset('REPLACE', NAME, 'TXT', '"one"')),
  'replace with the same': patch(address),
  extend: patch(rrset('EXTEND', NAME, 'TXT', '"two"')),
  prune: patch(rrset('PRUNE', NAME, 'A', '192.0.2.2')),
  'after the changes': ['GET', `${HOME}?rrset_name=${NAME}.`],
  delete: patch(rrset('DELETE', NAME, 'TXT')),
  'delete any': patch(rrset('DELETE', NAME, 'ANY')),
  create: create('a.example.', { ...servers, rrsets: [rrset('', 'x.a.example', 'TXT', '"x"')] }),
  'create from a file': create('b.example.', { zone: '@ 60 NS ns1.example.org.\nw 60 TXT w\n' }),
  'put without a change': ['PUT', `${ZONES}/a.example.`, { kind: 'Native' }],
  sign: ['PUT', `${ZONES}/a.example.`, { dnssec: true }],
  'after signing': ['GET', `${ZONES}/a.example.?rrsets=false`],
  remove: ['DELETE', `${ZONES}/b.example.`],

  'no such zone': ['GET', `${ZONES}/b.example.`],
  'patch of no zone': ['PATCH', `${ZONES}/b.example.`, { rrsets: [] }],
  'no such route': ['GET', `${HOME}/cryptokeys`],
  'no such server': ['GET', '/api/v1/servers/other'],
  'a wrong method': ['POST', HOME, {}],
  'no body': ['PATCH', HOME],
  'no rrsets': ['PATCH', HOME, {}],
  'a bad changetype': patch({ ...address, changetype: 'MOVE' }),
  'a bad TTL': patch({ ...address, ttl: -1 }),
  'bad content': patch(rrset('REPLACE', NAME, 'A', 'x')),
  'a name without its dot': patch({ ...address, name: NAME }),
  'a name outside the zone': patch(rrset('REPLACE', 'x.example.net', 'A', '192.0.2.1')),
  'a disabled record': patch({ ...address, records: [{ content: '192.0.2.1', disabled: true }] }),
  'an ALIAS': patch(rrset('REPLACE', NAME, 'ALIAS', 'example.org.')),
  'a CNAME beside others': patch(address, rrset('REPLACE', `static.${ZONE}`, 'CNAME', 'x.test.')),
  "a device's address": patch(rrset('REPLACE', `nas.${ZONE}`, 'A', '192.0.2.66')),
  'the last NS': patch(rrset('DELETE', ZONE, 'NS')),
  'after the refusals': ['GET', `${HOME}?rrset_name=${NAME}.`],
  'create twice': create(`${ADDED}.`),
  'create without a kind': create('c.example.', { kind: undefined }),
  'create a secondary': create('c.example.', { kind: 'Slave' }),
  'turn DNSSEC off': ['PUT', `${ZONES}/${SIGNED}.`, { dnssec: false }],
  'records in a PUT': ['PUT', HOME, { rrsets: [address] }],
  'remove a zone of the settings': ['DELETE', HOME],
  'search without q': ['GET', `${SERVER}/search-data`],
  'flush without domain': ['PUT', `${SERVER}/cache/flush`],
};
const AS_EDITOR = {
  zones: ['GET', ZONES],
  replace: patch(address),
  zone: ['GET', HOME],
  export: ['GET', `${HOME}/export`],
  "another's name": patch(rrset('REPLACE', `static.${ZONE}`, 'A', '192.0.2.66')),
  "another's zone": ['GET', `${ZONES}/${ADDED}.`],
  create: create('c.example.', servers),
};
const WITHOUT_ACCEPT = ['export', 'no such zone', 'create twice', 'no body', 'bad content'];

export async function api(site) {
  const { admin, webteam, attic } = site.logins.accounts;
  const gateway = await site.serve(WATCHED);
  const answers = {};
  const call = async (name, login, [method, path, json = undefined], accept = undefined) => {
    const options = apiCall(login, method, json);
    if (accept) options.headers.accept = accept;
    answers[name] = describeApiReply(await gateway.send(path, options));
  };
  for (const [name, request] of Object.entries(AS_ADMIN)) await call(name, admin, request);
  for (const name of WITHOUT_ACCEPT) await call(`${name}, for */*`, admin, AS_ADMIN[name], '*/*');
  for (const [name, request] of Object.entries(AS_EDITOR))
    await call(`editor: ${name}`, webteam, request);
  await call('no key', undefined, AS_ADMIN.zones);
  await call('no key, for */*', undefined, ['GET', '/api/docs'], '*/*');
  await call('a wrong key', ['admin', 'wrong'], AS_ADMIN.zones);
  await call("a device's account", attic, AS_ADMIN.zones);

  const docs = await gateway.send('/api/docs', apiCall(admin));
  return {
    ...answers,
    docs: outline(docs),
    ...describeOpenApi(docs.json()),
    change_log: readChangeLog(site),
    ...(await readMetrics(gateway)),
  };
}

export function describeApiReply(reply) {
  const json = isJson(reply) ? reply.json() : undefined;
  if (reply.status < 400) {
    const body = json?.zone ? { zone: zoneLines(json.zone) } : mask(json);
    // acme.sh reads an RRset with a pattern, so here the order of the fields counts.
    const recordsFollowName = /"name":"[^"]+"[^[]*"records":\[/.test(reply.text) || undefined;
    return { ...outline(reply), body: body ?? zoneLines(reply.text), recordsFollowName };
  }
  // Tools look for PowerDNS's words in an error, and people for the record that it is about.
  const text = json ? json.error : reply.text;
  const phrase = STATUS_CODES[reply.status];
  const error = {
    startsWith: text.startsWith(phrase) ? phrase : undefined,
    says: /Could not find domain/.exec(text)?.[0],
    names: reply.status === 422 ? atLeast(text.match(/[\w.]+\.example\.(org|net)/g) ?? []) : {},
  };
  return { ...outline(reply), body: mask(json), error };
}
