// The replies and log lines that need other settings, or a DNS server that fails.
import { freePort } from '../../support/processes.js';
import { describeApiReply } from './api.js';
import { mask, outline } from './mask.js';
import { apiCall, checkIn, SERVER, signIn, ZONE } from './site.js';
import { describeUrl } from './urls.js';

const UPDATE = `/update/nas.${ZONE}?ip=192.0.2.9`;

export async function faults(site) {
  const { admin } = site.logins.accounts;
  const main = await site.serve();
  await checkIn(site, main);
  const answers = { 'log: listening': mask(await main.logged('listening')) };

  /** A second gateway, to which the first one's BIND is an operator's own. */
  const serveWith = (settings) => {
    const all = {
      ...{ dns_server: site.dns.address, dns_domain: 'soa', default_zone: ZONE },
      ...{ static_key_file: 'data/gateway.key', users_file: 'data/users', ...settings },
    };
    const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}\n`);
    site.write('second.cfg', lines.join(''));
    return site.serve({ DYNDNS_CONFIG: 'second.cfg' });
  };
  const tryAll = async (name, gateway, login = admin) => {
    const { headers, reply } = await signIn(gateway, login);
    answers[`${name}: sign-in`] = outline(reply);
    answers[`${name}: console`] = outline(
      await gateway.send(`/admin/records?zone=${ZONE}`, { headers }),
    );
    answers[`${name}: update`] = await describeUrl(gateway, UPDATE, { basic: login });
    answers[`${name}: API`] = describeApiReply(
      await gateway.send(`${SERVER}/zones/${ZONE}.`, apiCall(login)),
    );
  };
  const tryUrls = async (name, gateway, paths) => {
    for (const path of paths)
      answers[`${name}: ${path}`] = await describeUrl(gateway, path, { basic: admin });
  };
  const schedule = { expire_every: '1s', expire_zones: ZONE };

  const dead = await serveWith({ dns_server: `127.0.0.1:${await freePort()}`, ...schedule });
  await tryAll('no DNS server', dead);
  await tryUrls('no DNS server', dead, ['/healthz', '/readyz']);

  const strict = await serveWith({ auth_failure_limit: 1, expire_after: 0, require_rr: 'HINFO' });
  await tryUrls('strict', strict, [UPDATE, `/expire/${ZONE}`, `/list/${ZONE}`]);
  await signIn(strict, ['admin', 'wrong']);
  await tryAll('too many failed logins', strict, ['admin', 'also wrong']);

  site.write('wrong.key', 'hmac-sha256:dyndns-gateway:AAAAAAAAAAAAAAAAAAAAAA==\n');
  await tryAll("the gateway's key is wrong", await serveWith({ static_key_file: 'wrong.key' }));

  const plain = await serveWith({ users_file: '', dns_domain: 'example.org', ...schedule });
  await tryUrls('another zone rule', plain, [UPDATE, '/update/a.example.net?ip=192.0.2.9']);
  answers['no accounts: console'] = outline(await plain.send('/admin/zones'));

  for (const message of ['host expired', 'expire'])
    answers[`log: ${message}`] = mask(await plain.logged(message));
  answers['log: expire failed'] = mask(await dead.logged('expire failed'));
  answers['exit code after SIGTERM'] = await plain.stop('SIGTERM');
  answers['exit code after SIGINT'] = await strict.stop('SIGINT');
  return answers;
}
