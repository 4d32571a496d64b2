// Uses a release as an operator does, and keeps the files that it wrote.
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { keyStatement, makeKey } from '../../support/dns-tools.js';
import { ADDED, CATALOG, REMOVED, REVERSE, SIGNED, ZONE } from './site.js';

const RECORDS = [
  `@ MX '10 mail.example.org'`,
  `@ TXT 'v=spf1 mx -all' 'grüße; "quoted"'`,
  `@ CAA '0 issue "ca.example.net"'`,
  'www CNAME nas --ttl 5m',
  'static A 192.0.2.80 192.0.2.81 --ptr',
  `shop.web.${ZONE} AAAA 2001:db8::80`,
  `*.wild.${ZONE} A 192.0.2.82`,
  `_sip._tcp.${ADDED} SRV '0 5 5060 sip.example.org'`,
  `www.${SIGNED} HTTPS '1 . alpn=h2'`,
  `www.${REMOVED} A 192.0.2.83`,
];
const ACCOUNTS = [
  ['attic', `*.home.${ZONE} pi.${ADDED}`],
  ['cabin', 'cabin', 'wörd: of+mine'],
  ['webteam', `web *.web.${ZONE} --role editor`],
  ['labteam', `${ADDED} *.${ADDED} --role editor`, 'the läb: pass'],
  ['chief', '--role admin', 'chosen by the chief'],
  ['demoted', '--role admin'],
  ['leaver', '--role admin'],
];

/** Fills an empty site, copies it to `release`, and returns the logins. */
export async function store(site, release) {
  const { json } = site;
  const { admin } = await json(`init --zone ${ZONE} --name-server ns1.example.org`);
  const transferKey = makeKey(`transfer.${ZONE}`);
  site.write('data/transfer.keys', keyStatement(transferKey));
  const more = `catalog_zone = ${CATALOG}\nbuiltin_transfer_keys_file = data/transfer.keys\n`;
  site.write('dyndns.cfg', `${site.read('dyndns.cfg')}\n${more}`);
  const first = await site.serve();

  for (const zone of [ADDED, `${SIGNED} --dnssec`, REMOVED, REVERSE])
    await json(`zone add ${zone}`);
  for (const record of RECORDS) await json(`record add ${record}`);
  await json('mode=update host=nas ip=192.0.2.1 ipv6=2001:db8::1');
  for (const host of ['gone', `pi.${ADDED}`, `door.${SIGNED}`, `box.${REMOVED}`])
    await json(`mode=update host=${host} ip=192.0.2.2`);
  await json(`zone remove ${REMOVED} --force`);

  const accounts = { admin: ['admin', admin.password] };
  for (const [name, words, chosen] of ACCOUNTS) {
    const line = `user add ${name} ${words} ${chosen ? '--password-stdin' : ''}`;
    const { password } = await json(line, { input: chosen && `${chosen}\n` });
    accounts[name] = [name, chosen ?? password];
  }
  const keyOf = async (line) => {
    const { host, algorithm, secret } = await json(`key ${line}`);
    return { name: host, algorithm, secret };
  };
  const { leaver, ...kept } = accounts;
  const [oldCam, lost] = [await keyOf('add cam'), await keyOf('add lost')];
  const revoked = {
    'a removed admin': leaver,
    'a replaced password': accounts.attic,
    'a rotated key': [oldCam.name, oldCam.secret],
    'a removed key': [lost.name, lost.secret],
  };
  kept.attic = ['attic', (await json('user passwd attic')).password];
  for (const line of [
    'user remove leaver',
    'user set demoted den --role device',
    'key remove lost',
  ])
    await json(line);
  const keys = {
    nas: await keyOf('add nas'),
    cam: await keyOf('rotate cam'),
    door: await keyOf(`add door.${SIGNED}`),
    transfer: transferKey,
  };
  const [, name, algorithm, secret] = /"(.+)" \{ algorithm (.+); secret "(.+)"/.exec(
    site.read('data/gateway.key'),
  );
  const ownKey = { name, algorithm, secret };
  const listKey = /^domain_list_key = (.*)/m.exec(site.read('dyndns.cfg'))[1];

  // BIND writes its zone files when it stops. What follows stands only in a journal.
  await first.stop();
  await site.serve();
  await json(`mode=update host=tv.home.${ZONE} ipv6=2001:db8:1::7`);
  await json('mode=delete host=gone');
  const perl = `add perl.home.${ZONE} 60`;
  const stamp = `${perl} TXT "Last DynDNS update on 2020-01-01T00:00:00Z"`;
  if (!(await site.nsupdate(ownKey, ZONE, `${perl} A 192.0.2.3`, stamp)))
    throw new Error('the old stamp was refused');
  const filter = (path) => basename(path) !== 'run';
  cpSync(site.cwd, join(release, 'stored'), { recursive: true, filter });
  return { accounts: kept, keys, revoked, ownKey, listKey };
}
