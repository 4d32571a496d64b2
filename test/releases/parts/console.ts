// Every page and form of the console, used as a browser without JavaScript does.
import { outline } from './mask.js';
import { readChangeLog, WATCHED } from './monitoring.js';
import { ADDED, form, signIn, ZONE } from './site.js';

const IN_ZONE = `zone=${ZONE}`;
const NOTE = `${IN_ZONE}&name=note.${ZONE}&type=TXT`;
const DEVICE = `${IN_ZONE}&host=shed.${ZONE}`;
const CHOSEN = 'a password of my own';

const PAGES = [
  ...['zones', 'zones?q=lab', 'zones/', 'accounts', 'devices', 'sign-out', 'nothing'],
  ...['zone', 'records', 'devices', 'export-zone'].map((page) => `${page}?${IN_ZONE}`),
  `records?${IN_ZONE}&q=mail&type=MX`,
  `device?${IN_ZONE}&host=nas.${ZONE}`,
  `device?${IN_ZONE}&host=nothing.${ZONE}`,
  'records?zone=none.example',
];
/** In this order: the page, what is typed into its form, and a name if the page comes twice. */
const FORMS = [
  ['add-zone', { zone: 'a.example', servers: 'ns1.example.org' }],
  ['add-zone', { zone: ADDED }, 'that exists'],
  ['sign-zone?zone=a.example', {}],
  ['remove-zone?zone=a.example', { confirm: 'other' }, 'unconfirmed'],
  ['remove-zone?zone=a.example', { confirm: 'a.example' }],
  [`add-record?${IN_ZONE}`, { name: 'note', type: 'TXT', values: 'one', ttl: '5m' }],
  [`add-record?${IN_ZONE}`, { name: 'note', type: 'A', values: 'x' }, 'with a bad value'],
  [`edit-record?${NOTE}`, { values: 'two', ttl: '60' }],
  [`edit-record?${NOTE}`, { values: 'three', seen: '=' }, 'outdated'],
  [`add-device?${IN_ZONE}`, { host: 'shed', kind: 'ddclient' }],
  [`add-device?${IN_ZONE}`, { host: 'static', kind: 'ddclient' }, 'at a name in use'],
  [`renew-device?${DEVICE}&account=shed.${ZONE}`, { kind: 'ddclient' }],
  [`remove-device?${DEVICE}`, {}],
  ['add-account', { name: 'guest', role: 'editor', patterns: `guest.${ZONE}` }],
  ['add-account', { name: 'guest', role: 'admin' }, 'that exists'],
  ['edit-account?name=guest', { role: 'admin' }],
  ['reset-password?name=guest', {}],
  ['remove-account?name=guest', {}],
  ['add-zone', { zone: 'b.example', token: 'old' }, 'with an old token'],
];

export async function adminConsole(site) {
  const { admin, webteam, attic } = site.logins.accounts;
  const gateway = await site.serve(WATCHED);
  const answers = {};
  const note = (name, reply) => {
    const cookies = (reply.headers['set-cookie'] ?? []).filter((text) => text.includes('session'));
    const attributes = cookies.flatMap((text) => text.replace(/=[^;]*/, '').split('; '));
    answers[name] = { ...outline(reply), cookie: cookies[0] && attributes };
    return reply;
  };
  const visit = async (name, path, options = {}) => note(name, await gateway.send(path, options));

  for (const path of ['/admin', '/admin/', '/admin/sign-in', '/dyndns/admin/accounts'])
    await visit(`GET ${path}, signed out`, path);
  note('POST sign-in, wrong', (await signIn(gateway, ['admin', 'wrong'])).reply);
  note('POST sign-in, as a device', (await signIn(gateway, attic)).reply);
  const editor = await signIn(gateway, webteam);
  await visit('GET accounts, as an editor', '/admin/accounts', { headers: editor.headers });
  const { reply, headers } = await signIn(gateway, admin);
  note('POST sign-in', reply);

  const get = (page, name = page) => visit(`GET ${name}`, `/admin/${page}`, { headers });
  const post = (page, shown, fields, name = page) =>
    visit(`POST ${name}`, `/admin/${page}`, form({ ...hiddenIn(shown), ...fields }, headers));
  for (const page of PAGES) await get(page);
  for (const [page, fields, variant] of FORMS) {
    const name = variant ? `${page}, ${variant}` : page;
    await post(page, await get(page, name), fields, name);
  }

  const { text } = await get(`records?${IN_ZONE}&q=note`);
  const deletion = /href="(delete-record[^"]+)"/.exec(text)[1].replaceAll(/&amp;|&#38;/g, '&');
  await post(deletion, await get(deletion, 'delete-record'), {}, 'delete-record');

  const page = `import?zone=${ADDED}`;
  const file = { text: 'new 60 A 192.0.2.7', keep: 'on' };
  const plan = await post(page, await get(page), file);
  await post(page, plan, { ...file, step: 'apply' }, `${page}, apply`);

  const foreign = form({}, { ...headers, origin: 'https://other.example' });
  await visit('POST from another site', '/admin/add-zone', foreign);
  await visit('PUT zones', '/admin/zones', { method: 'PUT', headers });
  const own = await get('password');
  await post('sign-out', own, {});
  await post('password', own, { password: admin[1], chosen: CHOSEN, repeated: CHOSEN });
  await get('zones', 'zones, with the sign-in of the old password');
  return { ...answers, change_log: readChangeLog(site) };
}

function hiddenIn({ text }) {
  const inputs = text.match(/<input[^>]*type="hidden"[^>]*>/g) ?? [];
  const attribute = (input, name) => new RegExp(` ${name}="([^"]*)"`).exec(input)[1];
  return Object.fromEntries(
    inputs.map((input) => [attribute(input, 'name'), attribute(input, 'value')]),
  );
}
