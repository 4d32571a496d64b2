import { setPasswordHash } from '../../../../services/accounts/account-changes.js';
import {
  findPasswordFault,
  MIN_PASSWORD_LENGTH,
} from '../../../../services/accounts/account-input.js';
import { hashChosen } from '../../../../services/accounts/password.js';
import { buttons, postForm } from '../../../../views/forms.js';
import { markup } from '../../../../views/markup.js';
import { card, codeLines, facts, heading } from '../../../../views/parts.js';
import { invalid } from '../failure.js';
import type { Call, Page, Reply } from '../route.js';
import { checkPassword } from '../sign-in.js';
import { changeAccounts, formOrCommand } from './accounts-file.js';

export async function passwordPage(call: Call): Promise<Page> {
  const { form, principal } = call;
  const isAdmin = principal.role === 'admin';
  const field = (name: string, label: string, autocomplete: string, hint?: string) =>
    form.password({ name, label, autocomplete, hint, required: true });
  const fields = () => [
    // It tells a password manager whose password this is.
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
  });
  const command = `dyndns user passwd ${principal.name} --password-stdin`;
  return {
    title: 'Your account',
    section: 'password',
    heading: heading('Your account', principal.name),
    body: [
      card(undefined, rights),
      card('Password', await formOrCommand(call, () => postForm(call, fields()), command)),
    ],
  };
}

export async function changePassword(call: Call): Promise<Reply> {
  const { http, gateway, form, cookies } = call;
  const { name } = call.principal;
  const chosen = form.exact('chosen');
  const fault = findPasswordFault(chosen);
  if (fault) throw invalid(`A password ${fault}.`, 'chosen');
  if (form.exact('repeated') !== chosen) throw invalid('The two are not the same.', 'repeated');
  await checkPassword(http, { name, password: form.exact('password') }, 'The password is wrong.');
  const setting = setPasswordHash(gateway.settings, name, await hashChosen(chosen));
  await changeAccounts(call, setting, { logged: `new password for ${name}` });
  // By the password, so that one that an admin has set meanwhile does not renew this sign-in.
  const changedAgain = 'Someone else has set another password meanwhile.';
  cookies.signIn(await checkPassword(http, { name, password: chosen }, changedAgain));
  return { goTo: 'password', flash: { text: 'Your password is changed.' } };
}
