import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { apiClient } from '../../support/api.js';
import { accountsOf, fieldIn, passwordOf, signInByHttp } from '../../support/console.js';
import { makeKey } from '../../support/dns-tools.js';
import { settingsText, startGateway } from '../../support/gateway.js';
import { startNamed } from '../../support/named.js';
import { dyndns } from '../../support/program.js';

export const ZONE = 'policy.test';
export const full = (name) => (name === '@' ? ZONE : `${name}.${ZONE}`);

const KEY = makeKey(full('team'));
const patterns = (...names) => names.map(full).join(' ');
const ACCOUNTS = {
  device: patterns('solo', '*.team'),
  editor: `role=editor ${patterns('solo', '*.team')}`,
  wide: `role=editor ${patterns('solo', '*.solo', 'team', '*.team')}`,
  admin: 'role=admin',
};

/** The accounts above, a TSIG key that BIND allows `team` and all below it, and a wrong password. */
export const LOGINS = {
  ...Object.fromEntries(Object.keys(ACCOUNTS).map((name) => [name, [name, passwordOf(name)]])),
  key: [KEY.name, KEY.secret],
  wrong: ['admin', passwordOf('wrong')],
};

/** BIND and a gateway, with one function per way to ask for a change. Each returns whether it succeeded. */
export async function startSite(records, moreSettings = {}) {
  const named = await startNamed({ zones: { [ZONE]: records }, keys: [KEY] });
  const settings = { zones: ZONE, dns_domain: 'soa', auth_failure_limit: 0, ...moreSettings };
  const gateway = await startGateway(named, settings, { accounts: accountsOf(ACCOUNTS) });
  const changeLog = join(named.folder, 'changes.log');
  const config = join(named.folder, 'dyndns.cfg');
  writeFileSync(config, settingsText(named, { ...settings, change_log: changeLog }));
  writeFileSync(changeLog, '');

  const call = async (login, path, parameters) =>
    (await gateway.call(path, parameters, { basic: LOGINS[login] })).status === 200;
  const post = async (login, path, json) =>
    (await gateway.send(path, { json, basic: LOGINS[login] })).status === 200;
  const patch = async (login, ...lines) =>
    (await apiClient(gateway.url, LOGINS[login].join(':')).patch(ZONE, ...lines)).status === 204;
  const command = async (args, input = '') =>
    (await dyndns(['--config', config, ...args], { input })).code === 0;
  const inConsole = async (login, work) => {
    const reply = await gateway.send('/admin/sign-in', {
      body: new URLSearchParams({
        account: LOGINS[login][0],
        password: LOGINS[login][1],
      }).toString(),
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    });
    if (reply.status !== 303) return false;
    return (await work(await signInByHttp(gateway, ...LOGINS[login]))).status === 303;
  };

  return {
    ...{ named, gateway, changeLog },
    stop: () => gateway.stop().then(() => named.stop()),
    setAddress: {
      '/update': (login, name, ip) => call(login, '/update', { host: full(name), ip }),
      '/nic/update': async (login, name, myip) => {
        const options = { basic: LOGINS[login] };
        const { text } = await gateway.call('/nic/update', { hostname: full(name), myip }, options);
        return /^(good|nochg)/.test(text);
      },
      '/api/dynupd': (login, name, ipaddr) =>
        post(login, '/api/dynupd', { hosts: [full(name)], ipaddr }),
    },
    clearHost: {
      '/delete': (login, name) => call(login, '/delete', { host: full(name) }),
      offline: async (login, name) => {
        const parameters = { hostname: full(name), offline: 'yes' };
        const { text } = await gateway.call('/nic/update', parameters, { basic: LOGINS[login] });
        return /^(good|nochg)/.test(text);
      },
    },
    expire: (login) => call(login, '/expire', { domain: ZONE }),
    challenge: (login, name, value, action = 'present') =>
      post(login, `/acme/${action}`, { fqdn: `${full(name)}.`, value }),
    rawChallenge: (login, name, keyAuth) =>
      post(login, '/acme/present', { domain: full(name), token: 'unused', keyAuth }),
    addRecord: {
      API: (login, name, type, value, ttl = 3600) =>
        patch(login, `REPLACE ${name} ${type} ${ttl} ${value}`),
      console: (login, name, type, values, ttl = 3600) =>
        inConsole(login, ({ post }) =>
          post(`add-record?zone=${ZONE}`, { name: `${full(name)}.`, type, values, ttl }),
        ),
      'console import': (login, name, type, value, ttl = 3600) =>
        inConsole(login, async ({ post }) => {
          const [path, file] = [
            `import?zone=${ZONE}`,
            { text: `${name} ${ttl} ${type} ${value}`, keep: 'on', force: 'on' },
          ];
          const plan = fieldIn((await post(path, file)).text, 'plan');
          return post(path, { ...file, step: 'apply', plan });
        }),
    },
    makeAlias: (login, name, target) =>
      patch(
        login,
        ...['A', 'AAAA', 'TXT'].map((type) => `DELETE ${name} ${type}`),
        `REPLACE ${name} CNAME 60 ${full(target)}.`,
      ),
    deleteRecords: (login, name, type) => patch(login, `DELETE ${name} ${type}`),
    removeDevice: (login, name) =>
      inConsole(login, async ({ get, post }) => {
        const path = `remove-device?zone=${ZONE}&host=${full(name)}`;
        return post(path, { shown: fieldIn((await get(path)).text, 'shown') });
      }),
    command,
  };
}
