import type { Name } from '../../../../dns/name.js';
import { formatSilenceLimit } from '../../../../services/accounts/fields.js';
import { qualifiedName, requireOwnLimit } from '../../../../services/devices/device-input.js';
import type { Login } from '../../../../services/devices/device-logins.js';
import { readKeyFields } from '../../../../services/devices/key-fields.js';
import { coveringNames, describeLimit } from '../../../../services/devices/silence-limits.js';
import { buttons, postForm } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import { card, codeLines, facts, linkButton, task } from '../../../../views/parts.js';
import { formOrCommand } from '../accounts/accounts-file.js';
import { notFound } from '../failure.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import { describeLogin } from './device-list.js';
import { chosenDevice, deviceTask } from './device.js';

export async function deviceAlertsPage(call: Call): Promise<Page> {
  const { form, gateway } = call;
  const { settings } = gateway;
  const { zone, host, login, others } = await chosenLogin(call);
  const own =
    login.kind === 'key'
      ? (await readKeyFields(settings.keys_file)).byKey.get(login.name as Name)
      : await gateway.account(login.name);
  const limit = (await gateway.devices.silenceLimits()).of(host) ?? settings.silent_after;
  const fields = () => [
    form.input({
      name: 'silent_after',
      label: 'Report silence after',
      initial: own?.silentAfter === undefined ? '' : formatSilenceLimit(own.silentAfter),
      hint: markup`A time such as <code>90m</code>, <code>2h</code> or <code>3d</code>; <code>never</code>; or <code>auto</code>, which goes by how often the device has called. Leave it empty for no limit of its own. The gateway's setting is <code>${formatSilenceLimit(settings.silent_after)}</code>.`,
    }),
    buttons('Save', link('device', { zone, host })),
  ];
  const command = `dyndns device set ${qualifiedName(login)} --silent-after 2h`;
  const otherLogin = (other: Login): Content =>
    task(
      other.name,
      `This ${other.kind} also covers the host.`,
      linkButton(
        'Set its limit',
        link('device-alerts', { zone, host, login: qualifiedName(other) }),
      ),
    );
  return deviceTask(zone, `Alerts for ${host}`, [
    card(
      undefined,
      facts({
        Silence: `Is ${describeLimit(limit)}`,
        Login: describeLogin(login),
        'Its hosts': login.kind === 'key' ? 'Its name and those below' : codeLines(login.hosts),
      }),
    ),
    card(
      "This login's own limit",
      login.kind === 'key' ? postForm(call, fields()) : await formOrCommand(call, fields, command),
    ),
    others.length > 0 &&
      card('Other logins', [
        markup`<p class="hint">Of the logins with a limit of their own, the most specific one decides.</p>`,
        others.map(otherLogin),
      ]),
  ]);
}

export async function setDeviceAlerts(call: Call): Promise<Reply> {
  const { zone, host, login } = await chosenLogin(call);
  const { silent_after: silentAfter } = call.form.parse({
    silent_after: (text) => requireOwnLimit(text || 'default'),
  });
  await call.gateway.devices.setFields(qualifiedName(login), { silentAfter }, call);
  const flash = { text: `Saved the silence limit of ${login.name}.` };
  return { goTo: link('device', { zone, host }), flash };
}

/** The login that the link names, or else the host's most specific one. */
async function chosenLogin(call: Call) {
  const { zone, name: host, logins } = await chosenDevice(call);
  const ordered = [...coveringNames(host)].flatMap(([kind, name]) =>
    logins.filter((login) => login.kind === kind && login.hosts.includes(name)),
  );
  const wanted = call.query.get('login');
  const login = ordered.find((each) => wanted === null || qualifiedName(each) === wanted);
  if (login) return { zone, host, login, others: logins.filter((each) => each !== login) };
  throw notFound('A limit is stored with a key or an account, and this host has no such login.');
}
