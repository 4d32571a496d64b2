// Tries every stored login on everything. An upgrade may neither give a right nor take one.
import { ADDED, apiCall, CATALOG, rrset, SERVER, SIGNED, signIn, ZONE } from './site.js';

const HOSTS = [
  ...['nas', 'x.nas', 'cam', 'cabin', 'x.cabin', 'den', 'home', 'tv.home', 'web', 'a.web'],
  ...['transfer', 'pi.lab', 'other.lab', 'door.safe'],
].map((name) => `${name}.${ZONE}`);
const RRSETS = [
  [ZONE, `web.${ZONE}`, 'TXT', '"x"'],
  [ZONE, `x.home.${ZONE}`, 'TXT', '"x"'],
  [ZONE, `sub.web.${ZONE}`, 'NS', 'ns1.example.org.'],
  [ZONE, ZONE, 'TXT', '"x"'],
  [ADDED, ADDED, 'TXT', '"x"'],
  [ADDED, ADDED, 'NS', 'ns1.example.org.'],
  [SIGNED, `www.${SIGNED}`, 'TXT', '"x"'],
];
const ADMIN_PAGES = ['accounts', 'add-account', 'add-zone', 'add-device', 'export-zone'];

export async function rights(site) {
  const { accounts, keys, revoked, listKey } = site.logins;
  const gateway = await site.serve({ DYNDNS_AUTH_FAILURE_LIMIT: '0' });
  const answers = {};
  // Reading comes first, while the zones are as they were stored.
  for (const [name, login] of Object.entries(accounts))
    answers[`${name} sees`] = await visibleTo(gateway, login);
  for (const [name, login] of Object.entries(accounts)) {
    answers[`${name} on the device URLs`] = await onUrls(gateway, login);
    answers[`${name} in the API`] = await inApi(gateway, login);
    answers[`${name} in the console`] = await inConsole(gateway, login);
  }
  for (const [name, key] of Object.entries(keys)) {
    const login = [key.name, key.secret];
    answers[`key ${name} on the device URLs`] = await onUrls(gateway, login);
    answers[`key ${name} at each entrance`] = await atEntrances(gateway, login, key.name);
    answers[`key ${name} at the DNS server`] = await atServer(site, key);
  }
  for (const [name, login] of Object.entries({ ...revoked, 'the list key': ['admin', listKey] })) {
    const host = login[0].endsWith(ZONE) ? login[0] : `tv.home.${ZONE}`;
    answers[`${name} at each entrance`] = await atEntrances(gateway, login, host);
  }
  return answers;
}

/** Sends `{ name: [path, options] }`, and returns `{ name: status }`. */
async function statuses(gateway, requests) {
  const found = {};
  for (const [name, [path, options]] of Object.entries(requests))
    found[name] = (await gateway.send(path, options)).status;
  return found;
}

async function visibleTo(gateway, login) {
  const reply = await gateway.send(`${SERVER}/search-data?q=*&max=1000`, apiCall(login));
  if (reply.status !== 200) return reply.status;
  return reply.json().map(({ name, type, object_type }) => `${name} ${type ?? object_type}`);
}

function onUrls(gateway, basic) {
  const update = (host) => [`update ${host}`, [`/update/${host}?ip=192.0.2.66`, { basic }]];
  const challenge = (name) => {
    const json = { fqdn: `_acme-challenge.${name}.${ZONE}.`, value: 'v' };
    return [`challenge for ${name}`, ['/acme/present', { basic, json }]];
  };
  return statuses(gateway, {
    ...Object.fromEntries([...HOSTS.map(update), ...['nas', 'home', 'web'].map(challenge)]),
    'delete cam': [`/delete/cam.${ZONE}`, { basic }],
    list: [`/list/${ZONE}`, { basic }],
  });
}

function inApi(gateway, login) {
  const patch = ([zone, name, type, content]) => [
    `set ${name} ${type}`,
    [
      `${SERVER}/zones/${zone}.`,
      apiCall(login, 'PATCH', { rrsets: [rrset('REPLACE', name, type, content)] }),
    ],
  ];
  // The last three change nothing, even for an admin.
  return statuses(gateway, {
    ...Object.fromEntries(RRSETS.map(patch)),
    'read the catalog': [`${SERVER}/zones/${CATALOG}.`, apiCall(login)],
    'add a zone': [`${SERVER}/zones`, apiCall(login, 'POST', { name: `${ADDED}.` })],
    'set up a zone': [`${SERVER}/zones/${ADDED}.`, apiCall(login, 'PUT', { dnssec: false })],
    'remove a zone': [`${SERVER}/zones/${ZONE}.`, apiCall(login, 'DELETE')],
  });
}

async function inConsole(gateway, login) {
  const { reply, headers } = await signIn(gateway, login);
  const pages = ['records', 'devices', 'import', ...ADMIN_PAGES].flatMap((page) =>
    [ZONE, ADDED].map((zone) => [`${page} ${zone}`, [`/admin/${page}?zone=${zone}`, { headers }]]),
  );
  return { 'sign-in': reply.status, ...(await statuses(gateway, Object.fromEntries(pages))) };
}

async function atEntrances(gateway, login, host) {
  const found = await statuses(gateway, {
    update: [`/update/${host}?ip=192.0.2.67`, { basic: login }],
    list: [`/list/${ZONE}?secret=${encodeURIComponent(login[1])}`],
    api: [`${SERVER}/zones`, apiCall(login)],
  });
  return { ...found, console: (await signIn(gateway, login)).reply.status };
}

async function atServer({ dns, nsupdate }, key) {
  const zone = key.name.endsWith(SIGNED) ? SIGNED : ZONE;
  return {
    'its own TXT': await nsupdate(key, zone, `add ${key.name} 60 TXT x`),
    'its own MX': await nsupdate(key, zone, `add ${key.name} 60 MX 1 mail.example.org.`),
    "another's address": await nsupdate(key, zone, `add other.${zone} 60 A 192.0.2.68`),
    transfer: await dns.transfer(zone, key).then(Boolean, () => false),
  };
}
