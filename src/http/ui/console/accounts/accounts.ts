import { sliceOf } from '../../../../mirror/paging.js';
import { seesZone } from '../../../../model/policy.js';
import type { Rights } from '../../../../model/principal.js';
import {
  parseTypedRights,
  requireAccountName,
  warnOfMail,
} from '../../../../services/accounts/account-input.js';
import { parseRole, type Account } from '../../../../services/accounts/accounts-file.js';
import { ascending } from '../../../../util/yielding.js';
import { buttons, pager } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import {
  backLink,
  card,
  codeLines,
  copyable,
  facts,
  heading,
  label,
  linkButton,
  rowLink,
  table,
  warningsNotice,
} from '../../../../views/parts.js';
import { invalid, notFound } from '../failure.js';
import { wantedPage } from '../form.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import {
  changeAccounts,
  formOrCommand,
  mailField,
  parseMailField,
  replacesField,
  shownOnce,
} from './accounts-file.js';

const ROLE_OPTIONS = [
  ['editor', 'Editor'],
  ['admin', 'Admin'],
] as const;

export async function accountsPage(call: Call): Promise<Page> {
  const all = await call.gateway.editorsAndAdmins();
  const slice = sliceOf(
    all.sort((a, b) => ascending(a.name, b.name)),
    wantedPage(call),
  );
  const rows = slice.items.map(({ name, role, patterns, mail }) => {
    const isOwn = name === call.principal.name;
    const action = (text: string, page: string) => rowLink(text, name, link(page, { name }));
    const password = isOwn
      ? rowLink('New password', name, 'password')
      : action('New password', 'reset-password');
    return [
      [
        name,
        isOwn && markup` <span class="quiet">(you)</span>`,
        mail && markup`<div class="hint">${mail}</div>`,
      ],
      role === 'admin' ? label('static', 'Admin') : label('all', 'Editor'),
      role === 'admin' ? markup`<span class="quiet">All names</span>` : codeLines(patterns),
      markup`<div class="actions">${call.gateway.history.isOn && rowLink('History', `of ${name}`, link('history', { account: name }))}${action('Edit', 'edit-account')}${password}${action('Remove', 'remove-account')}</div>`,
    ];
  });
  return {
    title: 'Accounts',
    section: 'accounts',
    isWide: true,
    heading: heading('Console', 'Accounts', linkButton('Add account', 'add-account', 'primary')),
    body: [
      await formOrCommand(call, undefined, 'dyndns user --help'),
      card(undefined, [
        table('accounts', ['Account', 'Role', 'Patterns', 'Actions'], rows),
        pager(slice, {}),
      ]),
      markup`<p class="hint">These accounts can sign in here and use the API. The accounts of devices are under <a href="devices">Devices</a>.</p>`,
    ],
  };
}

export async function addAccountPage(call: Call): Promise<Page> {
  const fields = () => [
    call.form.input({ name: 'name', label: 'Account name', required: true }),
    rightsFields(call),
    mailField(call),
    buttons('Add account', 'accounts'),
  ];
  const command = "dyndns user add NAME '*.example.org' --role editor";
  return taskPage(call, 'Add an account', fields, command);
}

export async function addNewAccount(call: Call): Promise<Reply> {
  const { form, gateway } = call;
  const {
    name,
    patterns: rights,
    mail,
  } = form.parse({
    name: requireAccountName,
    patterns: () => readRights(call),
    mail: parseMailField,
  });
  const warnings = [...(await checkPatterns(call, rights)), ...warnOfMail(mail, gateway.settings)];
  const adding = gateway.accounts.add({ name, ...rights, mail: mail ?? undefined }, call);
  const logged = `added ${describe(name, rights)}`;
  const added = await changeAccounts(call, adding, { logged, field: 'name' });
  return newPasswordPage(`Added ${name}`, added, warnings);
}

export async function editAccountPage(call: Call): Promise<Page> {
  const account = await chosenAccount(call);
  const { name, role, patterns } = account;
  const fields = () => [
    rightsFields(call, account),
    mailField(call, account.mail),
    buttons('Save', 'accounts'),
  ];
  const words = [name, ...patterns.map((pattern) => `'${pattern}'`), '--role', role];
  return taskPage(call, `Edit ${name}`, fields, `dyndns user set ${words.join(' ')}`);
}

export async function editAccount(call: Call): Promise<Reply> {
  const { name } = await chosenAccount(call);
  const { patterns: rights, mail } = call.form.parse({
    patterns: () => readRights(call),
    // A form without the field leaves the address as it is.
    mail: (text) => (call.form.has('mail') ? parseMailField(text) : undefined),
  });
  const setting = call.gateway.accounts.setRights(name, { ...rights, mail }, call);
  const logged = `set ${describe(name, rights)}`;
  const { before } = await changeAccounts(call, setting, { logged, field: 'role' });
  const flash = {
    text: `Saved the account ${name}.`,
    warnings: [
      ...(await checkPatterns(call, rights, before)),
      ...warnOfMail(mail, call.gateway.settings),
    ],
  };
  const endsOwnSignIn = name === call.principal.name && rights.role !== 'admin';
  return { goTo: endsOwnSignIn ? 'sign-in' : 'accounts', flash };
}

export async function resetPasswordPage(call: Call): Promise<Page> {
  const { name } = await chosenAccount(call);
  const replaces = await replacesField(call, name);
  const fields = () => [
    replaces,
    markup`<p>The present password of <strong>${name}</strong> stops working at once, here and in the API. The next page shows the new one.</p>`,
    buttons('Make a new password', 'accounts'),
  ];
  return taskPage(call, 'Make a new password?', fields, `dyndns user passwd ${name}`);
}

export async function resetPassword(call: Call): Promise<Reply> {
  const { name } = await chosenAccount(call);
  const options = { principal: call.principal, replaces: call.form.text('replaces') };
  const setting = call.gateway.accounts.setPassword(name, options);
  const account = await changeAccounts(call, setting, { logged: `new password for ${name}` });
  return newPasswordPage(`New password for ${name}`, account);
}

export async function removeAccountPage(call: Call): Promise<Page> {
  const { name, role } = await chosenAccount(call);
  const fields = () => [
    markup`<p>The ${role} <strong>${name}</strong> can then no longer sign in or use the API. No record is deleted.</p>`,
    buttons('Remove account', 'accounts', { removes: true }),
  ];
  return taskPage(call, 'Remove this account?', fields, `dyndns user remove ${name}`);
}

export async function deleteAccount(call: Call): Promise<Reply> {
  const { name } = await chosenAccount(call);
  const removing = call.gateway.accounts.remove(name, call);
  await changeAccounts(call, removing, { logged: `removed the account ${name}` });
  const goTo = name === call.principal.name ? 'sign-in' : 'accounts';
  return { goTo, flash: { text: `Removed the account ${name}.` } };
}

async function chosenAccount({ gateway, query }: Call): Promise<Account> {
  const account = await gateway.account(query.get('name') ?? '');
  if (account && account.role !== 'device') return account;
  throw notFound('There is no such editor or admin.');
}

function rightsFields({ form }: Call, rights?: Rights): Content {
  const patterns = form.textarea({
    name: 'patterns',
    label: 'Patterns, one on each line',
    initial: rights?.patterns.join('\n'),
    rows: 4,
    hint: markup`<code>web.example.org</code> is that one name, and <code>*.web.example.org</code> is all names below it. For a whole zone, give both.`,
  });
  return [
    form.select({
      name: 'role',
      label: 'Role',
      options: ROLE_OPTIONS,
      initial: rights?.role,
      hint: 'An editor changes the records at the names that its patterns cover. An admin changes all records, and also zones, devices and accounts.',
    }),
    markup`<div data-for="editor">${patterns}</div>`,
  ];
}

function readRights({ form, gateway }: Call): Rights {
  // The patterns are hidden once admin is chosen, but keep their text.
  if (parseRole(form.text('role')) === 'admin') return { role: 'admin', patterns: [] };
  const rights = parseTypedRights('editor', form.text('patterns'), gateway.settings);
  if (typeof rights === 'string') throw invalid(`These cannot be used: ${rights}.`);
  return rights;
}

/** A pattern in no zone only gets a warning, since its zone may come later. */
async function checkPatterns({ gateway }: Call, { role, patterns }: Rights, before?: Rights) {
  const zones = await gateway.zones.list().catch(() => undefined);
  const inNoZone = patterns
    .filter((pattern) => zones?.every((zone) => !seesZone({ role, patterns: [pattern] }, zone)))
    .map((pattern) => `No zone holds ${pattern}. Check its spelling.`);
  return [...inNoZone, ...(await gateway.devices.warnOfStaticRecords({ patterns, before }))];
}

function describe(name: string, { role, patterns }: Rights): string {
  return [`the ${role}`, name, ...patterns].join(' ');
}

async function taskPage(call: Call, title: string, fields: () => Content, command: string) {
  return accountPage(title, card(undefined, await formOrCommand(call, fields, command)));
}

function newPasswordPage(
  title: string,
  { name, password = '' }: { name: string; password: string | undefined },
  warnings: readonly string[] = [],
): Page {
  return accountPage(title, [
    shownOnce(),
    warningsNotice(warnings),
    card(undefined, facts({ Account: copyable(name), Password: copyable(password) })),
    markup`<div class="buttons">${linkButton('Done', 'accounts', 'primary')}</div>`,
  ]);
}

function accountPage(title: string, body: Content): Page {
  const back = backLink('Accounts', 'accounts');
  return { title, section: 'accounts', heading: heading(back, title), body };
}
