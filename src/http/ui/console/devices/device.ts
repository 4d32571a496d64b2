import { hash } from 'node:crypto';
import { isWithin, parseName, ROOT, type Name } from '../../../../dns/name.js';
import { UNCONFIRMED } from '../../../../services/devices/device-keys.js';
import type { Login } from '../../../../services/devices/device-logins.js';
import type { Removal } from '../../../../services/devices/removal.js';
import { exactCheckIn } from '../../../../services/history/device-report.js';
import { formatAge } from '../../../../util/wording.js';
import { buttons, hiddenFields, postForm } from '../../../../views/forms.js';
import { shownTime } from '../../../../views/history/event-parts.js';
import type { SeenHost } from '../../../../views/host-kind.js';
import { addressCode, badge, checkIn, lifeBar, timeInWords } from '../../../../views/host-parts.js';
import { markup, withCode, type Content } from '../../../../views/markup.js';
import {
  backLink,
  card,
  facts,
  heading,
  linkButton,
  NONE,
  notice,
  recordTable,
  task,
} from '../../../../views/parts.js';
import { formOrCommand } from '../accounts/accounts-file.js';
import { formError, notFound } from '../failure.js';
import { link, undoLink, type Call, type Page, type Reply } from '../route.js';
import { chosenZone } from '../zones/zone-frame.js';
import { readReport, diagnosisNotice, activityCards } from './device-activity.js';
import { alertLabel, describeLogin, WAITING } from './device-list.js';

const MAX_KEPT_SHOWN = 50;

/** The device that the link names. One that the account may not see gets the same reply as none. */
export async function chosenDevice(call: Call) {
  const zone = await chosenZone(call);
  const name = parseName(call.query.get('host') ?? '', ROOT);
  const found = await call.gateway.devices.find(zone, name, { rights: call.principal });
  if (isWithin(name, zone) && (found.host ?? found.logins[0])) return { zone, name, ...found };
  throw notFound('There is no such device, or your account may not see it.');
}

/** A page below the list of a zone's devices. */
export function deviceTask(zone: Name, title: string, body: Content, beside?: Content): Page {
  const back = backLink(`Devices in ${zone}`, link('devices', { zone }));
  return { title, section: 'devices', heading: heading(back, title, beside), body };
}

export async function devicePage(call: Call): Promise<Page> {
  const { zone, name, host, logins, now } = await chosenDevice(call);
  const addresses = [...(host?.ipv4 ?? []), ...(host?.ipv6 ?? [])];
  const state = host?.state ?? { status: 'static' };
  const report = await readReport(call, { name, now, state, addresses });
  const hasReport = typeof report !== 'string';
  const activity = hasReport ? report.activity : undefined;
  const { client, agent, login, protocol } = activity ?? {};
  const status = facts({
    Addresses: addresses.length > 0 ? addresses.map(addressCode) : NONE,
    'Last check-in': lastCheckIn({ state, activity }, now) ?? (host ? undefined : 'never'),
    'Called from': !!client && [
      client,
      markup`<span class="line quiet">${[agent, protocol, login && `as ${login}`].filter(Boolean).join(', ')}</span>`,
    ],
    Expires: host && lifeBar(host.state, now),
    Login: logins.length > 0 && logins.map(describeLogin),
  });
  const body = [
    hasReport
      ? diagnosisNotice(report)
      : !host &&
        notice(
          'caution',
          'This device has not checked in yet. Save its settings, and wait a moment.',
        ),
    card(undefined, status),
    markup`<div class="buttons">
${linkButton('Check again', call.here)}
${linkButton('Show its records', link('records', { zone, q: name }))}
${hasReport && linkButton('Show its history', link('history', { name }))}
</div>`,
    hasReport
      ? activityCards(report)
      : markup`<p class="hint">This page cannot show its requests and failures. ${withCode(report)}</p>`,
    call.principal.role === 'admin' && card('Manage', adminTasks(zone, name, logins)),
  ];
  return deviceTask(zone, name, body, alertLabel(activity) || (host ? badge(host.kind) : WAITING));
}

function lastCheckIn(host: SeenHost, now: number): Content {
  const exact = exactCheckIn(host);
  if (exact === undefined) return checkIn(host, now);
  return [
    formatAge(exact, now),
    timeInWords(exact, markup`<span class="quiet">${shownTime(exact)} UTC</span>`),
  ];
}

function adminTasks(zone: Name, host: Name, logins: readonly Login[]): Content {
  const renewal = ({ kind, name }: Login) =>
    kind === 'key'
      ? task('Key', markup`To renew it, run <code>dyndns key rotate ${name}</code> on the server.`)
      : task(
          'Password',
          `Makes a new one for ${name}, and shows the settings again.`,
          linkButton('New password', link('renew-device', { zone, host, account: name })),
        );
  const removal = link('remove-device', { zone, host });
  return [
    logins.map(renewal),
    logins.length > 0 &&
      task(
        'Alerts',
        'Choose after how much silence this device is reported.',
        linkButton('Set limit', link('device-alerts', { zone, host })),
      ),
    task(
      'Removal',
      'You see what will be removed, and then confirm.',
      linkButton('Remove device', removal, 'secondary danger'),
    ),
  ];
}

export async function removeDevicePage(call: Call): Promise<Page> {
  const { zone, name } = await chosenDevice(call);
  const removal = await call.gateway.devices.planRemoval(name, call);
  const { keys, accounts, records, keptRecords, keptLogins } = removal;
  const own = [
    keys.map((key) => describeLogin({ kind: 'key', name: key })),
    accounts.map((account) => describeLogin({ kind: 'account', name: account })),
  ].flat();
  const fields = [
    hiddenFields({ shown: identify(removal) }),
    buttons('Remove device', link('device', { zone, host: name }), { removes: true }),
  ];
  return deviceTask(zone, `Remove ${name}?`, [
    card('To be removed', [
      own.length > 0 && markup`<p>${own}</p>`,
      records.length > 0 && recordTable(records),
    ]),
    keptLogins.length + keptRecords.length > 0 &&
      card('To be kept', [
        keptLogins.length > 0 &&
          markup`<p>These can bring the host back: ${keptLogins.map(describeLogin)}</p>`,
        keptRecords.length > 0 && recordTable(keptRecords.slice(0, MAX_KEPT_SHOWN)),
        keptRecords.length > MAX_KEPT_SHOWN &&
          markup`<p class="hint">And ${keptRecords.length - MAX_KEPT_SHOWN} more records.</p>`,
      ]),
    accounts.length > 0
      ? await formOrCommand(call, () => fields, `dyndns host remove ${name}`)
      : postForm(call, fields),
  ]);
}

export async function removeDevice(call: Call): Promise<Reply> {
  const { devices } = call.gateway;
  const { zone, name } = await chosenDevice(call);
  const removal = await devices.planRemoval(name, call);
  if (call.form.text('shown') !== identify(removal)) {
    const message =
      'The list was changed after you saw it, so nothing was removed. This is the new list.';
    throw formError('outdated', message);
  }
  const { confirmed, event } = await devices.remove(removal, call);
  const hadLogin = removal.accounts.length + removal.keys.length > 0;
  const limit =
    event !== undefined && hadLogin ? ' Undo brings back its records, but not its login.' : '';
  const flash = {
    text: `Removed the device ${name}.${limit}`,
    warnings: confirmed ? [] : [UNCONFIRMED],
    undo: undoLink([{ event }]),
  };
  return { goTo: link('devices', { zone }), flash };
}

/** A hash of the logins and names to be removed. A new address does not change it. */
function identify({ host, keys, accounts, records }: Removal): string {
  const names = new Set([host, ...records.map(({ name }) => name)]);
  return hash('sha256', JSON.stringify([keys, accounts, [...names]]), 'base64url');
}
