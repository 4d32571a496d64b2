import type { Name } from '../../../../dns/name.js';
import type { DeviceAccount } from '../../../../services/devices/devices.js';
import { buttons } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, notice } from '../../../../views/parts.js';
import { findRecipe, RECIPES, renderRecipe } from '../../../../views/recipes/index.js';
import { readSite } from '../../pages/home-page.js';
import { formOrCommand, replacesField, shownOnce } from '../accounts/accounts-file.js';
import { aboutField, invalid, notFound } from '../failure.js';
import { link, type Call, type Page } from '../route.js';
import { chosenZone, nameParser } from '../zones/zone-frame.js';
import { chosenDevice, deviceTask } from './device.js';

const LOOPBACK = /^(?:localhost|127\.[\d.]+|\[::1\])(?::\d+)?$/i;
const ONLY_THIS_MACHINE = markup`The address below works only on the gateway's own machine. For any other device, use an address of the gateway that it can reach. The settings <code>listen</code> and <code>public_url</code> decide that.`;

export async function addDevicePage(call: Call): Promise<Page> {
  const zone = await chosenZone(call);
  const fields = () => [
    call.form.input({
      name: 'host',
      label: 'Host',
      placeholder: 'home',
      required: true,
      hint: markup`The name that will point at the device, with or without <code>.${zone}</code>.`,
    }),
    kindField(call),
    buttons('Add device', link('devices', { zone })),
  ];
  const command = `dyndns user add NAME HOST.${zone}`;
  const content = await formOrCommand(call, fields, command);
  return deviceTask(zone, 'Add a device', card(undefined, content));
}

export async function addDevice(call: Call): Promise<Page> {
  const parseHost = await nameParser(call, await chosenZone(call));
  const { host } = call.form.parse({ host: parseHost });
  const settingsPage = prepareSettings(call);
  const { zone, ...login } = await aboutField('host', call.gateway.devices.add(host, call));
  return settingsPage(`Added ${host}`, { zone, host, login });
}

export async function renewDevicePage(call: Call): Promise<Page> {
  const { zone, name: host, login } = await chosenLogin(call);
  const replaces = await replacesField(call, login.name);
  const fields = () => [
    replaces,
    markup`<p>The present password of <strong>${login.name}</strong> stops working at once. It is for ${login.hosts.join(', ')}. Enter the new one on each device that uses it.</p>`,
    kindField(call),
    buttons('Make a new password', link('device', { zone, host })),
  ];
  const command = `dyndns user passwd ${login.name}`;
  const content = await formOrCommand(call, fields, command);
  return deviceTask(zone, 'Make a new password?', card(undefined, content));
}

export async function renewDevice(call: Call): Promise<Page> {
  const { zone, name: host, login: old } = await chosenLogin(call);
  const settingsPage = prepareSettings(call);
  const options = { principal: call.principal, replaces: call.form.text('replaces') };
  const login = await call.gateway.devices.renewPassword(old.name, options);
  return settingsPage(`New password for ${host}`, { zone, host, login });
}

async function chosenLogin(call: Call) {
  const device = await chosenDevice(call);
  const wanted = call.query.get('account');
  const login = device.logins.find(({ kind, name }) => kind === 'account' && name === wanted);
  if (login) return { ...device, login };
  throw notFound('The device has no such account.');
}

function kindField({ form }: Call): Content {
  return form.select({
    name: 'kind',
    label: 'Kind of device',
    options: RECIPES.map(({ id, name }) => [id, name]),
    hint: 'The next page shows what to enter on it.',
  });
}

/** All that can fail comes first, since only the resulting page shows the new password. */
function prepareSettings({ http, form }: Call) {
  const recipe = findRecipe(form.text('kind'));
  if (!recipe) throw invalid('Choose a kind of device.', 'kind');
  // The Referer has the form's path, also behind a proxy that hides its prefix.
  const [, prefix = ''] = /^https?:\/\/[^/]+([^?]*)\/admin\//.exec(http.ctx.get('referer')) ?? [];
  const site = readSite(http, prefix);
  if (typeof site === 'string') throw invalid(site);
  return (title: string, device: { zone: Name; host: Name; login: DeviceAccount }): Page => {
    const { zone, host, login } = device;
    const setup = { ...site, host, user: login.account };
    const options = { expireAfter: http.gateway.settings.expire_after, secret: login.password };
    return deviceTask(zone, title, [
      shownOnce(),
      LOOPBACK.test(site.server) && notice('caution', ONLY_THIS_MACHINE),
      card('Enter this on the device', renderRecipe(recipe, setup, options)),
      // In a new tab, since the way back to this page would lose the password.
      markup`<div class="buttons"><a class="button" href="${link('device', { zone, host })}" target="_blank">See if it has checked in</a></div>`,
    ]);
  };
}
