import { describe, expect, onTestFinished, test } from 'vitest';
import { sampleZone } from '../http/pages/sample-zone.js';
import { DESKTOP, PHONE, startBrowser, startRelay } from '../support/browser.js';
import { AS_GATEWAY, startGateway } from '../support/gateway.js';
import { query } from '../support/http.js';
import { forSuite, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { inspect, tabTo, watchPolicy } from './support/page-checks.js';

const KEY = 'list key+&;é';
const MARKUP = "</td><script>alert(1)</script><img src=x onerror=alert(1)><a href='//other.test'>";
const LONG_HOST = `${'w'.repeat(63)}.${'m'.repeat(63)}.firm.test`;

const named = forSuite(() =>
  startNamed({
    zones: {
      'firm.test': [
        sampleZone(),
        `note TXT "${MARKUP}" "${'W'.repeat(255)}"`,
        `odd TXT "Last DynDNS update on ${MARKUP}"`,
        `${LONG_HOST}. AAAA 2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff`,
        ...Array.from({ length: 45 }, (_, index) => `z${index} A 10.0.0.${index}`),
      ].join('\n'),
    },
  }),
);
const gateway = forSuite(() =>
  startGateway(named, { domain_list_key: KEY, allow_debug_key: '', expire_after: '35d' }),
);
const browser = forSuite(startBrowser);

const PATHS = [
  '/?device=fritzbox-prefix&name=home.firm.test',
  `/?device=openwrt&name=${LONG_HOST}`,
  '/view/www.firm.test',
  '/view/odd.firm.test?debug',
  `/view/${LONG_HOST}`,
  '/view/nope.firm.test',
  '/list?secret=wrong',
  `/list/firm.test?${query({ secret: KEY })}`,
  `/update/new.firm.test?${query({ ...AS_GATEWAY, ip: '10.0.0.1' })}`,
  `/expire/firm.test?${query({ ...AS_GATEWAY, dry_run: 1 })}`,
];

async function newPage(options = {}) {
  const context = await browser.newContext({ viewport: DESKTOP, ...options });
  onTestFinished(() => context.close());
  return context.newPage();
}

describe.each([
  { colorScheme: 'light', viewport: DESKTOP, background: 'rgb(245, 246, 249)' },
  { colorScheme: 'dark', viewport: DESKTOP, background: 'rgb(14, 17, 23)' },
  { colorScheme: 'light', viewport: PHONE, background: 'rgb(245, 246, 249)' },
  { colorScheme: 'dark', viewport: PHONE, background: 'rgb(14, 17, 23)' },
])('$colorScheme at $viewport.width pixels', ({ background, ...options }) => {
  test('every page is styled, accessible, self-contained and no wider than the screen', async () => {
    const page = await newPage(options);
    await watchPolicy(page);
    for (const path of PATHS) {
      await page.goto(gateway.url + path);
      expect
        .soft(await inspect(page), path.split('?')[0])
        .toEqual({ violations: [], loaded: [], background, overflow: 0, faults: [] });
    }
  });
});

test.each([320, 360, 760, 1200])(
  'at %i pixels no group of an IPv6 address is split',
  async (width) => {
    const page = await newPage({ viewport: { width, height: 800 } });
    await page.goto(`${gateway.url}/list/firm.test?${query({ secret: KEY })}`);
    const linesPerPart = await page.locator('.hosts code').evaluateAll((codes) =>
      codes
        .flatMap((code) => [...code.childNodes].filter(({ data }) => data))
        .map((part) => {
          const range = globalThis.document.createRange();
          range.selectNode(part);
          return range.getClientRects().length;
        }),
    );
    expect(new Set(linesPerPart)).toEqual(new Set([1]));
  },
);

test('markup in TXT records shows as text', async () => {
  const page = await newPage();
  for (const path of [`/list/firm.test?${query({ secret: KEY })}`, '/view/odd.firm.test']) {
    await page.goto(gateway.url + path);
    expect(await page.locator('code', { hasText: MARKUP }).count()).toBe(1);
    expect(await page.locator('script, img, a[href*="other.test"]').count()).toBe(0);
  }
});

test('the keyboard alone opens, filters and pages a zone, and the key is in no URL', async () => {
  const page = await newPage();
  const urls = [];
  page.on('request', (sent) => urls.push(sent.url()));
  const enter = () => Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
  const hosts = () => page.locator('.hosts tbody th').allTextContents();

  await page.goto(gateway.url);
  await tabTo(page, 'link', 'Zone');
  await enter();
  await tabTo(page, 'textbox', 'Zone');
  await page.keyboard.type('firm.test');
  await page.keyboard.press('Tab');
  await page.keyboard.type(KEY);
  await enter();
  await tabTo(page, 'button', 'Next');
  await enter();
  expect((await hosts()).at(-1)).toBe('z9.firm.test');
  await tabTo(page, 'button', 'Expiring');
  await enter();
  expect(await hosts()).toEqual(['boat.firm.test']);
  await tabTo(page, 'button', /^Zone$/);
  await enter();
  expect(await hosts()).toHaveLength(50);
  await tabTo(page, 'textbox', 'Search');
  await page.keyboard.type('weather');
  await enter();
  expect(await hosts()).toEqual(['weather-station.firm.test']);
  expect(urls.filter((url) => /secret|key/.test(url))).toEqual([]);
});

test.each([
  { home: '/ddns', sendsPrefix: false },
  { home: '/ddns/', sendsPrefix: true },
])(
  'without JavaScript behind a proxy at $home that sends its prefix: $sendsPrefix',
  async ({ home, sendsPrefix }) => {
    const headers = {
      'x-forwarded-for': '203.0.113.7',
      ...(sendsPrefix && { 'x-forwarded-prefix': '/ddns' }),
    };
    const proxy = await forTest(startRelay(() => gateway.url, { strip: '/ddns', headers }));
    const origin = `http://proxy.test:${proxy.port}`;
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(origin + home);
    await page.getByLabel('Host to update').fill('home.firm.test');
    if (!sendsPrefix) await page.getByLabel('Path of this page').fill('/ddns');
    await page.getByRole('button', { name: 'Show settings' }).click();
    expect(await page.locator('.value').first().textContent()).toContain(
      `${origin}/ddns/nic/update?`,
    );

    await page.goto(`${origin}/ddns/view/cabin.firm.test`);
    await page.getByRole('link', { name: 'Home' }).click();
    await page.getByText('Your address', { exact: true }).waitFor();
    await page.getByLabel('Host name').fill('www.firm.test');
    await page.getByRole('button', { name: 'Look up' }).click();
    expect(await page.locator('.notice').textContent()).toBe(
      'This name points at your address, 203.0.113.7.',
    );
  },
);
