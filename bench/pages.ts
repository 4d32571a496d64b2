import { accountsOf, signInByHttp } from '../test/support/console.js';
import { query } from '../test/support/http.js';
import { startNamed } from '../test/support/named.js';
import { hostName, HOSTS, using, withGateway, ZONE, zoneOf } from './fixture.js';
import { check, median, milliseconds, peakMemory, repeat } from './measure.js';

const ROUNDS = 9;
const LAST_HOST = hostName(HOSTS - 1);
const ACCOUNTS = accountsOf({ admin: 'role=admin', editor: `role=editor *.${ZONE}` });
const SEARCHES = [LAST_HOST, '1.1.134.159'];

/** A request's parameters, and a host that its page must show. */
const LIST_CLICKS = [
  [{ page: 2000 }, LAST_HOST],
  [{ page: 1000, sort: 'life' }, ZONE],
  [{ page: 2000, sort: 'address' }, LAST_HOST],
  ...SEARCHES.map((q) => [{ q }, LAST_HOST]),
];

/** A page of the console, its parameters, and a text that it must show. */
const CONSOLE_CLICKS = [
  ['records', { page: 4000 }, ' of 200,002'],
  ['records', { page: 2000, type: 'A' }, ' of 100,000'],
  ['records', { q: 'h*9.bench.*' }, ' of 20,000'],
  ['devices', { page: 1000 }, ' of 100,000'],
  ...SEARCHES.flatMap((q) => ['records', 'devices'].map((page) => [page, { q }, '1.1.134.159</'])),
  ['zones', {}, '100,000'],
];

/** Rows for a zone of 100,000 hosts: the slowest kind of click, and the first after a change. */
export function measurePages(progress) {
  progress('paging and searching');
  const starting = startNamed({ zones: { [ZONE]: zoneOf(HOSTS, { someStale: true }) } });
  return using(starting, (dns) =>
    withGateway(dns, (gateway) => measureClicks(dns, gateway), { zones: ZONE }, ACCOUNTS),
  );
}

async function measureClicks(dns, gateway) {
  const inList = ([parameters, host]) =>
    click(() => gateway.call(`/list/${ZONE}`, { format: 'html', ...parameters }), `${host}"`);
  await inList(LIST_CLICKS[0]);
  const list = await slowest(LIST_CLICKS, inList);
  const byAccount = [];
  for (const account of Object.keys(ACCOUNTS)) {
    const { get } = await signInByHttp(gateway, account);
    const inConsole = ([page, parameters, shown]) =>
      click(() => get(`${page}?${query({ zone: ZONE, ...parameters })}`), shown);
    byAccount.push(await slowest(CONSOLE_CLICKS, inConsole));
  }
  const changed = await repeat(3, async (round) => {
    await dns.nsupdate(ZONE, `add a${round}.${ZONE} A 192.0.2.1`);
    return inList([{}, `a${round}.${ZONE}`]);
  });
  return [
    { work: 'Page or search 100,000 hosts', value: list, unit: ' ms', atMost: 200 },
    { work: 'The same in the console', value: Math.max(...byAccount), unit: ' ms', atMost: 200 },
    { work: 'The same just after a change', value: median(changed), unit: ' ms' },
    {
      work: 'Peak memory paging 100,000',
      value: peakMemory(gateway.pid),
      unit: ' MB',
      atMost: 300,
    },
  ];
}

function click(load, shown) {
  return milliseconds(async () => {
    check((await load()).text.includes(shown), `the page lacks ${shown}`);
  });
}

async function slowest(clicks, time) {
  const medians = [];
  for (const each of clicks) medians.push(median(await repeat(ROUNDS, () => time(each))));
  return Math.max(...medians);
}
