import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { startBrowser } from '../support/browser.js';
import { REVERSE_ZONE, startConsole, ZONE } from '../support/console.js';
import { forSuite } from '../support/lifecycle.js';
import { linesOf } from '../support/zone-commands.js';
import { newUser } from './support/console-user.js';

const VALUES = 'Values, one on each line';
const PASTE = 'Paste the zone file';
const KEEP = 'Keep the records that are not in the file';
const FORCE = 'I have checked this, and it is what I want';
const numbered = (count) =>
  Array.from({ length: count }, (_, index) => `n${index} TXT "number ${index}"`).join('\n');

const browser = forSuite(startBrowser);

describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
  const site = forSuite(() =>
    startConsole({
      records: 'a.web A 192.0.2.1\nb.web TXT "one"\nb.web TXT "two"',
      zones: {
        'many.test': numbered(120),
        'file.test': 'keep A 192.0.2.1\nold A 192.0.2.2\nmoved A 192.0.2.3',
        'risky.test': numbered(12),
      },
      accounts: { colleague: `role=editor *.web.${ZONE}` },
    }),
  );
  const signIn = async (name) =>
    (await newUser(browser, site.url, { javaScriptEnabled })).signIn(name);
  const dig = (label, type) => site.named.values(`${label}.${ZONE}`, type);
  const stored = async (zone) => linesOf(await site.named.transfer(zone));

  test('a record is added, edited and deleted, and its PTR with it', async () => {
    const user = await signIn('admin');
    const pointer = (last) => site.named.values(`${last}.${REVERSE_ZONE}`, 'PTR');
    await user.follow(ZONE);
    await user.follow('Add record');
    const typed = { Name: 'print', [VALUES]: '192.0.2.9', 'TTL (optional)': '5m' };
    await user.fill({ ...typed, 'Also add the PTR record': true }, 'Add record');
    expect(await user.flash()).toBe(
      `Added 1 A record at print.${ZONE}. Also changed the PTR in ${REVERSE_ZONE}.`,
    );
    expect(await user.rows()).toEqual([`print.${ZONE} A 300 192.0.2.9 Edit Delete`]);
    expect(await site.named.records(`print.${ZONE}`, 'A')).toMatchObject([
      { ttl: 300, data: '192.0.2.9' },
    ]);
    expect(await pointer(9)).toEqual([`print.${ZONE}.`]);

    await user.follow(`Edit print.${ZONE} A`);
    const both = { [VALUES]: '192.0.2.10\n192.0.2.11', 'Also update the PTR records': true };
    await user.fill(both, 'Save');
    expect(await dig('print', 'A')).toEqual(['192.0.2.10', '192.0.2.11']);
    expect([await pointer(9), await pointer(10)]).toEqual([[], [`print.${ZONE}.`]]);

    await user.follow(`Delete print.${ZONE} A`);
    expect(await user.rows('.card:has-text("To be deleted")')).toEqual([
      `print.${ZONE} A 300 192.0.2.10`,
    ]);
    expect(await dig('print', 'A')).toHaveLength(2);
    await user.fill({ 'Also delete its PTR record': true }, 'Delete record');
    expect([await dig('print', 'A'), await pointer(10)]).toEqual([['192.0.2.11'], []]);
    expect(site.gateway.logs.findLast(({ msg }) => msg === 'records changed')).toMatchObject({
      account: 'admin',
      client: '127.0.0.1',
    });
    await user.page.reload();
    expect(await user.flash()).toBe('');
  });

  test('the hint and the PTR box follow the chosen type', async () => {
    const user = await signIn('admin');
    await user.open(`add-record?zone=${ZONE}`);
    await user.fill({ 'Also add the PTR record': true, Type: { option: 'SRV' } });
    expect(await user.text('#values-hint')).toMatch(/^Format of SRV: priority .*\nExample: .*$/);
    expect(await user.field('Also add the PTR record').isVisible()).toBe(false);
    await user.fill({ Name: '_sip._tcp', [VALUES]: '10 5 5060 mail' }, 'Add record');
    expect(await dig('_sip._tcp', 'SRV')).toEqual([`10 5 5060 mail.${ZONE}.`]);
  });

  test('each error is shown beside its field, and the typed values stay', async () => {
    const user = await signIn('admin');
    const before = await stored(ZONE);
    await user.open(`add-record?zone=${ZONE}`);
    const typed = { Name: 'a..b', [VALUES]: '10 mail\nmail', 'TTL (optional)': 'soon' };
    await user.fill({ ...typed, Type: { option: 'MX' } }, 'Add record');
    expect(await user.faultOf('Name')).toContain('has an empty label');
    expect(await user.faultOf(VALUES)).toMatch(/^Value 2: The priority "mail"[^(]*\.$/);
    expect(await user.faultOf('TTL (optional)')).toContain('is not a TTL');
    for (const [label, value] of Object.entries({ ...typed, Type: 'MX' }))
      expect(await user.field(label).inputValue()).toBe(value);

    await user.fill({ Name: '@', [VALUES]: '20 www', 'TTL (optional)': '' }, 'Add record');
    expect(await user.faultOf(VALUES)).toContain(`The target www.${ZONE} is an alias`);
    await user.fill({ Name: 'home', Type: { option: 'A' }, [VALUES]: '10.0.0.1' }, 'Add record');
    expect(await user.faultOf('Name')).toContain('The name belongs to a device');
    await user.fill({ Name: 'free', 'Also add the PTR record': true }, 'Add record');
    expect(await user.faultOf('Also add the PTR record')).toContain('no reverse zone for 10.0.0.1');
    expect(await stored(ZONE)).toEqual(before);
  });

  test('when two people edit one record, the second overwrites nothing and sees both versions', async () => {
    const [first, second] = [await signIn('webteam'), await signIn('colleague')];
    for (const user of [first, second]) {
      await user.follow(ZONE);
      await user.follow(`Edit a.web.${ZONE} A`);
    }
    await first.fill({ [VALUES]: '192.0.2.21' }, 'Save');
    // A typing error in between must not make the form forget what it had shown.
    await second.fill({ [VALUES]: '192.0.2.' }, 'Save');
    await second.fill({ [VALUES]: '192.0.2.22' }, 'Save');
    expect(await second.alert()).toContain('Someone else has changed these records');
    expect(await second.rows()).toEqual([`a.web.${ZONE} A 3600 192.0.2.21`]);
    expect(await second.field(VALUES).inputValue()).toBe('192.0.2.22');
    expect(await dig('a.web', 'A')).toEqual(['192.0.2.21']);

    await site.named.nsupdate(ZONE, `delete a.web.${ZONE} A`);
    await second.press('Replace with my version');
    expect(await second.text('.empty')).toBe('The records were deleted.');
    expect(await dig('a.web', 'A')).toEqual([]);
    await second.press('Replace with my version');
    expect(await dig('a.web', 'A')).toEqual(['192.0.2.22']);
  });

  test('a deletion stops if the RRset was changed after it was shown', async () => {
    const user = await signIn('webteam');
    await user.follow(ZONE);
    await user.follow(`Delete b.web.${ZONE} TXT`);
    await site.named.nsupdate(ZONE, `delete b.web.${ZONE} TXT "two"`);
    await user.press('Delete record');
    expect(await user.alert()).toContain('Someone else has changed these records');
    expect(await dig('b.web', 'TXT')).toEqual(['"one"']);
    await user.press('Delete record');
    expect(await dig('b.web', 'TXT')).toEqual([]);
  });

  test('the table pages and searches, and shows a change from elsewhere', async () => {
    const user = await signIn('admin');
    await user.follow('many.test');
    expect(await user.rows()).toHaveLength(50);
    await user.fill({ Search: 'NUMBER' }, 'Search');
    await user.press('Last');
    expect(await user.text('.pager span')).toBe('101 to 120 of 120');
    await site.named.nsupdate('many.test', 'add n11.many.test A 192.0.2.1');
    await user.fill({ Search: 'n11.*' }, 'Search');
    expect(await user.rows()).toEqual([
      'n11.many.test A 3600 192.0.2.1 Edit Delete',
      'n11.many.test TXT 3600 "number 11" Edit Delete',
    ]);
  });

  test("a device's records are marked, and lead to the device", async () => {
    const user = await signIn('admin');
    await user.open(`records?zone=${ZONE}&q=cabin&type=A`);
    expect(await user.rows()).toEqual([`cabin.${ZONE} A 3600 198.51.100.77 Device`]);
    await user.follow(`Device cabin.${ZONE}`);
    expect(await user.text('main')).toMatch(/198.51.100.77\s+Last check-in\s+12 days ago/);
  });

  test('an import shows its diff and warnings, and applies exactly that or nothing', async () => {
    const user = await signIn('admin');
    const before = await stored('file.test');
    await user.follow('file.test');
    await user.follow('Import');
    await user.fill({ [PASTE]: '\nkeep A 192.0.2.1\nbad A 300\nworse MX x' }, 'Show the changes');
    expect(await user.faultOf(PASTE)).toMatch(/^Line 3: .*\nLine 4: /);
    expect(await user.field(PASTE).inputValue()).toMatch(/^\nkeep A/);

    const file = '$TTL 1h\nkeep A 192.0.2.1\nmoved A 192.0.2.4\nnote TXT two words\n';
    await user.fill({ [PASTE]: file }, 'Show the changes');
    await user.press('Back to the file');
    expect(await user.field(PASTE).inputValue()).toBe(file);
    await user.press('Show the changes');
    expect(await user.text('.notice')).toMatch(/^Warning: Line 4: the text has no quotes/);
    expect((await user.rows()).sort()).toEqual([
      '+ Add moved.file.test A 3600 192.0.2.4',
      '+ Add note.file.test TXT 3600 "two" "words"',
      '− Delete moved.file.test A 3600 192.0.2.3',
      '− Delete old.file.test A 3600 192.0.2.2',
    ]);

    await site.named.nsupdate('file.test', 'add late.file.test A 192.0.2.5');
    await user.press('Apply these changes');
    expect(await user.alert()).toContain('nothing was imported');
    expect(await user.rows()).toContain('− Delete late.file.test A 3600 192.0.2.5');
    expect(await stored('file.test')).toEqual([...before, 'late.file.test A 192.0.2.5'].sort());

    await user.press('Apply these changes');
    expect(await user.flash()).toBe('Imported the file: 2 records added, 3 records deleted.');
    expect(await stored('file.test')).toEqual([
      'file.test NS ns.invalid.',
      'keep.file.test A 192.0.2.1',
      'moved.file.test A 192.0.2.4',
      'note.file.test TXT "two" "words"',
    ]);
  });

  test('an uploaded file may keep the other records, and must be confirmed to delete most', async () => {
    const user = await signIn('admin');
    const buffer = Buffer.from('\ufeffcafe TXT "café"\r\n', 'utf16le');
    const upload = { 'Or upload it': { name: 'zone.txt', mimeType: 'text/plain', buffer } };
    await user.open('import?zone=risky.test');
    await user.fill({ ...upload, [KEEP]: true }, 'Show the changes');
    await user.press('Apply these changes');
    expect(await site.named.values('cafe.risky.test', 'TXT')).toEqual(['"caf\\195\\169"']);
    expect(await stored('risky.test')).toHaveLength(14);

    await user.follow('Import');
    await user.fill(upload, 'Show the changes');
    expect(await user.text('.notice')).toContain('12 of 13 RRsets would be deleted');
    await user.press('Apply these changes');
    expect(await user.faultOf(FORCE)).toContain('Nothing was imported');
    expect(await stored('risky.test')).toHaveLength(14);
    await user.fill({ [FORCE]: true }, 'Apply these changes');
    expect(await stored('risky.test')).toHaveLength(2);
  });

  test('a file far over the limit gets a page that says so', async () => {
    const user = await signIn('admin');
    const buffer = Buffer.alloc(9 * 2 ** 20, '; comment\n');
    await user.open('import?zone=risky.test');
    const file = { name: 'huge.zone', mimeType: 'text/plain', buffer };
    await user.fill({ 'Or upload it': file }, 'Show the changes');
    expect(await user.alert()).toContain('up to 2 MiB');
  });

  test('an export that is imported again changes nothing', async () => {
    const user = await signIn('admin');
    await user.open(`zone?zone=${ZONE}`);
    const [download] = await Promise.all([
      user.page.waitForEvent('download'),
      user.page.getByRole('link', { name: 'Export' }).click(),
    ]);
    const [name, buffer] = [download.suggestedFilename(), readFileSync(await download.path())];
    expect(name).toBe(`${ZONE}.zone`);
    await user.follow('Import');
    await user.fill(
      { 'Or upload it': { name, mimeType: 'text/plain', buffer } },
      'Show the changes',
    );
    expect(await user.text('.notice')).toContain('There is nothing to change');
  });
});
