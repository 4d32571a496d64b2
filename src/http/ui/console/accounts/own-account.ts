import {
  findPasswordFault,
  MIN_PASSWORD_LENGTH,
  warnOfMail,
} from '../../../../services/accounts/account-input.js';
import { loginVersion } from '../../../../services/accounts/accounts-file.js';
import { buttons } from '../../../../views/forms.js';
import { markup } from '../../../../views/markup.js';
import { card, codeLines, facts, heading } from '../../../../views/parts.js';
import { invalid } from '../failure.js';
import { link, type Call, type Page, type Reply } from '../route.js';
import { checkPassword } from '../sign-in.js';
import { changeAccounts, formOrCommand, mailField, parseMailField } from './accounts-file.js';

export async function passwordPage(call: Call): Promise<Page> {
  const { form, principal } = call;
  const isAdmin = principal.role === 'admin';
  const field = (name: string, label: string, autocomplete: string, hint?: string) =>
    form.password({ name, label, autocomplete, hint, required: true });
  const fields = () => [
    // For password managers, which need to know the account.
    markup`<input hidden autocomplete="username" value="${principal.name}">`,
    field('password', 'Current password', 'current-password'),
    field('chosen', 'New password', 'new-password', `At least ${MIN_PASSWORD_LENGTH} characters.`),
    field('repeated', 'New password again', 'new-password'),
    markup`<p class="hint">This signs you out in every other browser. Tools that use the API need the new password too.</p>`,
    buttons('Change password'),
  ];
  const rights = facts({
    Role: isAdmin ? 'Admin' : 'Editor',
    Patterns: isAdmin ? 'All names' : codeLines(principal.patterns),
    History:
      call.gateway.history.isOn &&
      markup`<a href="${link('history', { account: principal.name })}">Your changes and sign-ins</a>`,
  });
  const command = `dyndns user passwd ${principal.name} --password-stdin`;
  const account = await call.gateway.account(principal.name);
  const mailFields = () => [mailField(call, account?.mail), buttons('Save address')];
  const mailCommand = `dyndns user set ${principal.name} --mail ADDRESS`;
  return {
    title: 'Your account',
    section: 'password',
    heading: heading('Your account', principal.name),
    body: [
      card(undefined, rights),
      card(
        'Notifications',
        await formOrCommand({ ...call, here: 'mail' }, mailFields, mailCommand),
      ),
      card('Password', await formOrCommand({ ...call, here: 'password' }, fields, command)),
    ],
  };
}

export async function changeMail(call: Call): Promise<Reply> {
  const { gateway, form, principal } = call;
  const { mail } = form.parse({ mail: parseMailField });
  const setting = gateway.accounts.setMail(principal.name, mail, call);
  await changeAccounts(call, setting, { logged: `set the mail address of ${principal.name}` });
  const text = mail ? 'Your mail address is saved.' : 'You have no mail address, and get no mail.';
  return { goTo: 'password', flash: { text, warnings: warnOfMail(mail, gateway.settings) } };
}

export async function changePassword(call: Call): Promise<Reply> {
  const { http, gateway, form, cookies, principal } = call;
  const { name } = principal;
  const chosen = form.exact('chosen');
  const fault = findPasswordFault(chosen);
  if (fault) throw invalid(`A password ${fault}.`, 'chosen');
  if (form.exact('repeated') !== chosen) throw invalid('The two are not the same.', 'repeated');
  const login = { name, password: form.exact('password') };
  const replaces = loginVersion(await checkPassword(http, login, 'The password is wrong.'));
  const setting = gateway.accounts.setPassword(name, {
    principal,
    chosenPassword: chosen,
    replaces,
  });
  cookies.signIn(await changeAccounts(call, setting, { logged: `new password for ${name}` }));
  return { goTo: 'password', flash: { text: 'Your password is changed.' } };
}
