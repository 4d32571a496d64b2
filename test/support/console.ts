import { sampleZone } from '../http/pages/sample-zone.js';
import { startGateway } from './gateway.js';
import { query } from './http.js';
import { startNamed } from './named.js';

export const ZONE = 'firm.test';
export const REVERSE_ZONE = '2.0.192.in-addr.arpa';

/** A password of the generated kind, which needs no slow hash. */
export const passwordOf = (name) => name.replace(/\W/g, '').padEnd(28, '7').slice(0, 28);

/** Accounts for `startGateway`, from `{ name: 'role=… pattern…' }`. */
export function accountsOf(rights) {
  return Object.fromEntries(
    Object.entries(rights).map(([name, words]) => [name, [passwordOf(name), words]]),
  );
}

const ACCOUNTS = {
  admin: 'role=admin',
  webteam: `role=editor web.${ZONE} *.web.${ZONE}`,
  router: `home.${ZONE}`,
};

/** A real BIND with a small firm's zone, and a gateway with an admin, an editor and a device. */
export async function startConsole({ records = '', zones = {}, accounts = {}, ...more } = {}) {
  const all = { [ZONE]: `${sampleZone()}\n${records}`, [REVERSE_ZONE]: '', ...zones };
  const named = await startNamed({ zones: all });
  const settings = {
    zones: Object.keys(all).join(', '),
    default_zone: ZONE,
    expire_after: '35d',
    ...more.settings,
  };
  const options = { accounts: accountsOf({ ...ACCOUNTS, ...accounts }), clock: more.clock };
  const gateway = await startGateway(named, settings, options);
  const stop = () => gateway.stop().then(() => named.stop());
  return { named, gateway, settings, url: gateway.url, stop };
}

/** Posts fields as a browser's form does. */
export function postForm(gateway, page, fields, headers = {}) {
  return gateway.send(`/admin/${page}`, {
    body: query(fields),
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
  });
}

/** Signs in without a browser. `post` adds the form token. */
export async function signInByHttp(gateway, account, password = passwordOf(account)) {
  const { headers } = await postForm(gateway, 'sign-in', { account, password });
  const [cookie] = headers['set-cookie'][0].split(';');
  const get = (page, other = gateway) => other.send(`/admin/${page}`, { headers: { cookie } });
  const token = fieldIn((await get('password')).text, 'token');
  const post = (page, fields = {}, more = {}) =>
    postForm(gateway, page, { token, ...fields }, { cookie, ...more });
  return { cookie, token, get, post };
}

/** The value of a hidden field in a page. */
export function fieldIn(html, name) {
  return new RegExp(`name="${name}" value="([^"]*)"`).exec(html)?.[1];
}

/** A form for each change that the console can make, by its page. None is at a name of `webteam`. */
export function changesIn(zone) {
  const [mail, home] = [`zone=${zone}&name=mail.${zone}&type=A`, `zone=${zone}&host=home.${zone}`];
  const chosen = 'a password of my own';
  return {
    'add-zone': { zone: 'new.test' },
    [`sign-zone?zone=${zone}`]: {},
    [`remove-zone?zone=${zone}`]: { confirm: zone },
    'restore-zone?zone=old.test': { saved: '20260101T000000000Z' },
    [`add-record?zone=${zone}`]: { name: 'new', type: 'A', values: '192.0.2.66', ttl: '60' },
    [`edit-record?${mail.replace('mail', 'free')}`]: { seen: '=', values: '192.0.2.66' },
    [`delete-record?${mail}&value=any`]: { seen: '=' },
    [`import?zone=${zone}`]: { text: 'new A 192.0.2.66', step: 'apply', force: 'on' },
    [`add-device?zone=${zone}`]: { host: 'new', kind: 'ddclient' },
    [`renew-device?${home}&account=router`]: { kind: 'ddclient' },
    [`device-alerts?${home}`]: { silent_after: '2h' },
    [`remove-device?${home}`]: { shown: 'any' },
    [`undo?zone=${zone}&since=1h`]: { plan: 'any' },
    'test-targets': {},
    'add-account': { name: 'new', role: 'admin' },
    'edit-account?name=webteam': { role: 'admin' },
    'reset-password?name=webteam': {},
    'remove-account?name=webteam': {},
    password: { password: passwordOf('admin'), chosen, repeated: chosen },
    mail: { mail: 'me@firm.test' },
    'sign-out': {},
  };
}
