// The device URLs: each protocol's successes, and the refusals that a request alone can cause.
import { isJson, mask, maskText, outline, zoneLines } from './mask.js';
import { readMetrics, WATCHED } from './monitoring.js';
import { ADDED, checkIn, form, ZONE } from './site.js';

const HOST = `cabin.${ZONE}`;
const UPDATE = `/update/${HOST}`;

/** `{ name: [path, options] }`. Unless the options say otherwise, the account `cabin` sends it. */
function requestsOf({ accounts, keys, listKey }) {
  const [username, password] = accounts.cabin;
  const nsddyn = (more = {}) => [
    '/api/dynupd',
    { json: { version: '1', username, password, ipaddr: '192.0.2.14', hosts: ['cabin'], ...more } },
  ];
  const challenge = { json: { fqdn: `_acme-challenge.${HOST}.`, value: 'v' } };
  const [asAdmin, asNobody] = [{ basic: accounts.admin }, { basic: undefined }];
  return {
    view: ['/view/www', asNobody],
    list: [`/list/${ADDED}?secret=${listKey}`, asNobody],
    update: [`${UPDATE}?ip=192.0.2.10&ipv6=2001:db8::a`],
    'update by a form': ['/dyndns', form({ mode: 'update', host: HOST, myip: 'auto' })],
    'update by a key': [`/update/www?ip=192.0.2.11&secret=${keys.nas.secret}`, asNobody],
    'a new prefix': [`/v3/update?hostname=${HOST}&myipv6=2001:db8:1::/64`],
    dyndns2: [`/v2/update?hostname=${HOST}&myip=192.0.2.12`],
    'dyndns2, mixed': [`/nic/update?hostname=${HOST},nas&myip=192.0.2.13`],
    'dyndns2, a refusal for ddclient': [
      '/nic/update?hostname=nas',
      { headers: { 'user-agent': 'ddclient/3.10.0' } },
    ],
    nsddyn: nsddyn(),
    'nsddyn, a wrong password': nsddyn({ password: 'wrong' }),
    "nsddyn, another's host": nsddyn({ hosts: ['nas'] }),
    'nsddyn, a bad address': nsddyn({ ipaddr: 'x' }),
    'nsddyn by GET': ['/api/dynupd'],
    present: ['/acme/present', challenge],
    cleanup: ['/acme/cleanup', challenge],
    'dyndns2, delete': [`/nic/delete?hostname=${HOST}`],
    delete: [`/delete/pi.${ADDED}`, asAdmin],
    'expire, dry run': [`/expire/${ZONE}?dry_run=1`, asAdmin],
    expire: [`/expire/${ZONE}`, asAdmin],
    checkip: ['/checkip'],
    healthz: ['/healthz'],
    readyz: ['/readyz'],

    'no host': ['/update'],
    'a bad host': ['/update?host=a..b'],
    'a placeholder as the host': ['/update?host=%3Cdomain%3E'],
    'a bad zone': ['/expire?domain=a..b'],
    'two hosts': ['/update?host=cabin,nas'],
    'a bad address': [`${UPDATE}?ip=x`],
    'a placeholder as the address': [`${UPDATE}?ip=%3Cipaddr%3E`],
    'two addresses': [`${UPDATE}?ip=192.0.2.1&ipv4=192.0.2.2`],
    'a multicast address': [`${UPDATE}?ip=224.0.0.1`],
    'a refused address': [`${UPDATE}?ip=10.0.0.1`],
    'an address with a length': [`${UPDATE}?ipv6=2001:db8:7::b/64`],
    'auto of the other family': [`${UPDATE}?ipv6=auto`],
    'a prefix without an address': [`/update/den?ipv6=2001:db8:1::/64`, asAdmin],
    'a bad mode': ['/?mode=move'],
    'a parameter twice': [`/update?host=cabin&host=nas`],
    'a misspelt parameter': [`/expire/${ZONE}?dryrun=1`],
    'a text': [`${UPDATE}?txt=x`],
    'a bad format': [`${UPDATE}?format=xml`],
    'a bad flag': [`/expire/${ZONE}?dry_run=maybe`],
    'a dry run of an update': [`${UPDATE}?dry_run=1`],
    'a bad method': [UPDATE, { method: 'DELETE' }],
    'a long URL': [`${UPDATE}?x=${'x'.repeat(9000)}`],
    'a large body': [UPDATE, form({ x: 'x'.repeat(66_000) })],
    'a bad body': [UPDATE, { body: '{', headers: { 'content-type': 'application/json' } }],
    'a bad proxy header': [UPDATE, { headers: { 'x-forwarded-for': 'nobody' } }],
    'an empty challenge': ['/acme/present', { json: {} }],
    'a challenge at a wildcard': ['/acme/present', { json: { fqdn: `*.${HOST}.`, value: 'v' } }],
    'a long chain of aliases': ['/view/far'],
    'an alias of itself': ['/view/loop'],
    'no login': [UPDATE, asNobody],
    'a wrong password': [UPDATE, { basic: ['cabin', 'wrong'] }],
    'from another site': [UPDATE, { headers: { 'sec-fetch-site': 'cross-site' } }],
    "another's host": ['/update/nas?ip=192.0.2.66'],
    'no such path': ['/nothing/at/all'],
    'no such zone': ['/view/a.example.net'],
    'no such host': ['/view/nothing'],
  };
}

export async function urls(site) {
  const { accounts, ownKey } = site.logins;
  const gateway = await site.serve({ ...WATCHED, DYNDNS_REFUSED_ADDRESSES: 'private' });
  await checkIn(site, gateway);
  const alias = (name, target) => `add ${name}.${ZONE} 60 CNAME ${target}.${ZONE}`;
  await site.nsupdate(ownKey, ZONE, alias('far', 'www'), alias('loop', 'loop'));

  const answers = {};
  for (const [name, [path, options]] of Object.entries(requestsOf(site.logins)))
    answers[name] = await describeUrl(gateway, path, { basic: accounts.cabin, ...options });
  for (const path of ['/', '/view/nas', '/list', '/checkip?format=html'])
    answers[`page ${path}`] = outline(
      await gateway.send(path, { headers: { accept: 'text/html' } }),
    );
  answers['checkip as text'] = (await gateway.send('/checkip')).text;
  const { text } = await gateway.send(`/list/${ADDED}?secret=${site.logins.listKey}`);
  answers['list as text'] = { records: zoneLines(text), end: text.trimEnd().split('\n').at(-1) };
  return { ...answers, ...(await readMetrics(gateway)) };
}

/** Asks for JSON, and then again for text, of which the lines with a reply word are kept. */
export async function describeUrl(gateway, path, { headers = {}, ...options } = {}) {
  const ask = (accept) => gateway.send(path, { ...options, headers: { ...headers, accept } });
  const [first, again] = [await ask('application/json'), await ask('text/plain')];
  const words =
    /^(good|nochg|notfqdn|badip|numhost|badreq|badauth|nohost|abuse|dnserr|911|ok)\b.*/gm;
  const bodyOf = (reply) =>
    isJson(reply) ? mask(reply.json()) : maskText(reply.text).match(words)?.join('\n');
  return {
    ...outline(first),
    body: bodyOf(first),
    again: { status: again.status, body: bodyOf(again) },
  };
}
