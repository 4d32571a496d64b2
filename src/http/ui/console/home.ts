import { hasCode } from '../../../errors/gateway-error.js';
import {
  describeFailingTarget,
  expiringHosts,
  storeProblems,
} from '../../../services/notify/attention.js';
import { describeTarget } from '../../../services/notify/sending.js';
import { countOf, formatCount, formatSpan } from '../../../util/wording.js';
import { postForm } from '../../../views/forms.js';
import { eventTable } from '../../../views/history/event-parts.js';
import { timeInWords } from '../../../views/host-parts.js';
import { markup, withCode, type Content } from '../../../views/markup.js';
import {
  card,
  counted,
  empty,
  heading,
  linkButton,
  notice,
  task,
  tileText,
} from '../../../views/parts.js';
import { attentionTable, troubledRows, TROUBLES, type AttentionRow } from './devices/troubled.js';
import { eventLinks } from './history/history.js';
import { link, type Call, type Page, type Reply } from './route.js';

const MAX_DEVICES = 10;
const LATEST = { limit: 8, changesEach: 6 };

/** What needs attention. Each part that can be read is shown, whatever else has failed. */
export async function homePage(call: Call): Promise<Page> {
  const { gateway, principal } = call;
  const isAdmin = principal.role === 'admin';
  const [servers, store] = await Promise.all([
    gateway.probe(),
    isAdmin ? storeProblems(gateway.history, gateway.clock()) : [],
  ]);
  const down = servers.filter(({ up }) => !up);
  const faults: Content[] = [
    ...down.map(({ server }) =>
      notice(
        'fault',
        `${isAdmin ? `The DNS server ${server}` : 'A DNS server'} does not answer, so its hosts cannot be updated.`,
      ),
    ),
    ...store.map(({ isFailure, message, hint }) =>
      notice(isFailure ? 'fault' : 'caution', `${message} ${hint}`),
    ),
  ];

  let fromHistory: Content;
  try {
    fromHistory = await historyCards(call, { faults, canReadZones: down.length < servers.length });
  } catch (error) {
    if (!hasCode(error, 'history-off', 'history-failed')) throw error;
    const text = 'Failing and silent devices and the latest changes cannot be shown.';
    fromHistory = [
      faults,
      !store.some(({ isFailure }) => isFailure) &&
        notice('caution', [text, ' ', withCode(error.message)]),
    ];
  }
  return {
    ...{ title: 'Overview', section: 'home', isWide: true },
    heading: heading('Console', 'Overview'),
    body: [fromHistory, isAdmin && notificationsCard(call)],
  };
}

async function historyCards(
  call: Call,
  { faults, canReadZones }: { faults: Content[]; canReadZones: boolean },
): Promise<Content> {
  const { gateway, principal } = call;
  const { history, notifier } = gateway;
  const now = gateway.clock();
  const { failing, silent } = await troubledRows(call);
  const expiring = canReadZones ? await expiringHosts(gateway, principal) : [];
  const targets = principal.role === 'admin' ? await notifier.failingTargets() : [];
  const { events } = await history.page({ only: 'people' }, { principal, ...LATEST });

  const zones = await gateway.zones.visibleTo(principal).catch(() => []);
  const expiringRows = expiring.map(({ name, zone, expiresAt }) => ({
    ...{ name, zone },
    why:
      expiresAt > now
        ? 'Its addresses are removed unless it calls.'
        : 'The next run of expire removes its addresses.',
    when: timeInWords(expiresAt, expiresAt > now ? `in ${formatSpan(expiresAt - now)}` : 'overdue'),
  }));
  const lists = [
    deviceList('Failing', 'fault', failing, zones),
    deviceList('Silent', 'fault', silent, zones),
    deviceList('Expiring', 'caution', expiringRows, zones),
  ];
  const isFine =
    faults.length + targets.length + failing.length + silent.length + expiring.length === 0;
  return [
    faults,
    targets
      .slice(0, MAX_DEVICES)
      .map((target) => notice('fault', describeFailingTarget(target, now))),
    isFine && notice('fine', 'Nothing needs attention.'),
    markup`<div class="tiles">${lists.map(({ tile }) => tile)}</div>`,
    lists.map(({ details }) => details),
    card('Latest changes', [
      events.length > 0
        ? eventTable(events, now, eventLinks)
        : empty('Nobody has changed anything yet.'),
      markup`<div class="buttons">${linkButton('All history', 'history')}${linkButton('All failures', link('history', { failed: 'on' }))}</div>`,
    ]),
  ];
}

/** A tile with the count, and a card with the first few devices. */
function deviceList(
  title: string,
  tone: string,
  rows: readonly AttentionRow[],
  zones: readonly string[],
) {
  const id = title.toLowerCase();
  const text = tileText(`${title} devices`, rows.length);
  if (rows.length === 0)
    return { tile: markup`<div class="tile plain">${text}</div>`, details: undefined };

  const others = rows.slice(MAX_DEVICES);
  const ofOthers = new Set(others.map(({ zone }) => zone));
  // The whole list starts with the overdue and the expiring devices, so these need no filter.
  const status = id in TROUBLES ? id : undefined;
  const links = zones
    .filter((zone) => ofOthers.has(zone))
    .slice(0, MAX_DEVICES)
    .map((zone) => markup` <a href="${link('devices', { zone, status })}">All in ${zone}</a>`);
  const content = [
    attentionTable(rows.slice(0, MAX_DEVICES), zones),
    others.length > 0 &&
      markup`<p class="hint">And ${formatCount(others.length)} more.${links}</p>`,
  ];
  return {
    tile: markup`<a class="tile ${tone}" href="#${id}">${text}</a>`,
    details: markup`<div id="${id}">${card(counted(title, rows.length), content)}</div>`,
  };
}

function notificationsCard(call: Call): Content {
  const { notify } = call.gateway.settings;
  if (notify.length === 0)
    return markup`<p class="hint">To be told when a device goes silent or fails, set <code>notify</code> in the settings.</p>`;
  const button = postForm(call, markup`<button class="secondary">Send a test</button>`, {
    action: 'test-targets',
  });
  const targets = notify.map((target) => describeTarget(target, notify)).join(', ');
  return card(undefined, task('Notifications', `They go to ${targets}`, button));
}

export async function testTargets({ gateway, principal }: Call): Promise<Reply> {
  const results = await gateway.notifier.test(principal);
  const warnings = results.flatMap(({ target, error }) =>
    error === undefined ? [] : `${target} failed: ${error}.`,
  );
  const text = `The test has reached ${results.length - warnings.length} of ${countOf(results.length, 'target')}.`;
  return { goTo: 'home', flash: { text, warnings } };
}
