import { hasCode } from '../../../../errors/gateway-error.js';
import { requireMailAddress } from '../../../../services/accounts/account-input.js';
import { usersFile } from '../../../../services/accounts/account-service.js';
import { loginVersion } from '../../../../services/accounts/accounts-file.js';
import { whyNotReplaceable } from '../../../../util/locked-file.js';
import { hiddenFields, postForm } from '../../../../views/forms.js';
import { markup, type Content } from '../../../../views/markup.js';
import { copyable, notice } from '../../../../views/parts.js';
import { formError, toFormError } from '../failure.js';
import type { Call } from '../route.js';

/** The form, if the gateway can write the accounts file. Else the command that does the same. */
export async function formOrCommand(
  call: Call,
  fields: (() => Content) | undefined,
  command: string,
) {
  const cause = await whyNotReplaceable(usersFile(call.gateway.settings));
  const instead = (text: string) => [notice('caution', text), copyable(command)];
  if (cause !== undefined)
    return instead(`The gateway cannot write the accounts file: ${cause}. Run this on the server:`);
  const hasFailed = call.form.failure?.reason === 'accounts-not-written';
  return [
    hasFailed && instead('You can run this on the server instead:'),
    fields && postForm(call, fields()),
  ];
}

/** Waits for a change of the accounts file, and notes in the log what it was. */
export async function changeAccounts<T>(
  { http, principal }: Call,
  change: Promise<T>,
  { logged, field }: { logged: string; field?: string },
): Promise<T> {
  try {
    const result = await change;
    http.summary.detail = logged;
    return result;
  } catch (error) {
    if (!hasCode(error, 'usage', 'failed') || !error.cause) throw toFormError(error, field);
    http.summary.detail = error.message;
    const message =
      principal.role === 'admin' ? error.message : 'The accounts file cannot be written.';
    throw formError('accounts-not-written', message);
  }
}

/** For a form that renews the account's password, so that reloading its result does not renew it again. */
export async function replacesField({ gateway }: Call, name: string): Promise<Content> {
  const account = await gateway.account(name);
  return hiddenFields({ replaces: account && loginVersion(account).slice(0, 12) });
}

export function mailField({ form }: Call, initial?: string): Content {
  const hint = 'Optional. Notifications about the devices that this account may manage go there.';
  return form.input({ name: 'mail', label: 'Mail address', initial, hint });
}

/** An empty field is `null`, which removes the address. */
export function parseMailField(text: string): string | null {
  return text === '' ? null : requireMailAddress(text);
}

/** The warning that goes with a new password. */
export function shownOnce(): Content {
  return notice(
    'caution',
    markup`<strong>The password is shown only now.</strong> The gateway keeps only a hash of it.`,
  );
}
