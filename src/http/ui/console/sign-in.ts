import { GatewayError, hasCode } from '../../../errors/gateway-error.js';
import { maySignIn } from '../../../model/policy.js';
import type { Account } from '../../../services/accounts/accounts-file.js';
import { buttons } from '../../../views/forms.js';
import { markup } from '../../../views/markup.js';
import { card, copyable, heading, notice } from '../../../views/parts.js';
import type { HttpRequest } from '../../server/http-request.js';
import { formError } from './failure.js';
import type { Form } from './form.js';
import { link, type Call, type Page, type Reply } from './route.js';
import { SESSION_HOURS } from './session.js';

/** `next` is the page to go on to. `lostChange` is set if a form was sent without a sign-in. */
export function signInPage(form: Form, next: string | undefined, lostChange: boolean): Page {
  return {
    title: 'Sign in',
    heading: heading('Console', 'Sign in'),
    body: markup`${lostChange && notice('caution', 'You were no longer signed in, so nothing was changed.')}
      <section class="card entrance"><form class="stack" method="post" action="${link('sign-in', { next })}">
        ${form.input({ name: 'account', label: 'Account', required: true, autocomplete: 'username' })}
        ${form.password({ name: 'password', label: 'Password', required: true, autocomplete: 'current-password' })}
        ${buttons('Sign in')}
      </form></section>
      <p class="hint">For editors and admins. You stay signed in for ${SESSION_HOURS} hours. If you have lost your password, an admin can give you a new one.</p>`,
  };
}

/** For a gateway whose settings allow no accounts. */
export function consoleOffPage(): Page {
  return {
    title: 'The console is off',
    heading: heading('Console', 'The console is off'),
    body: card(undefined, [
      markup`<p>It needs accounts. Set <code>users_file</code> in the settings, add an admin with this command, and restart the gateway.</p>`,
      copyable('dyndns user add admin --role admin'),
    ]),
  };
}

export async function signIn(http: HttpRequest, form: Form): Promise<Account> {
  const login = { name: form.text('account'), password: form.exact('password') };
  const who = { name: login.name, via: 'console', client: http.client.text } as const;
  try {
    const account = await checkPassword(http, login, 'The account or the password is wrong.');
    const message = 'This account is for a device. Only editors and admins can sign in.';
    if (!maySignIn(account)) throw formError('forbidden', message, 'account');
    http.gateway.requests?.noteSignIn(who);
    return account;
  } catch (error) {
    if (error instanceof GatewayError) http.gateway.requests?.noteSignIn(who, error);
    throw error;
  }
}

export function signOut({ cookies }: Call): Reply {
  cookies.signOut();
  return { goTo: 'sign-in', flash: { text: 'You are signed out.' } };
}

/** A wrong password counts as a failed login, and gets the message beside the field `password`. */
export async function checkPassword(
  { gateway, client, deadline, summary }: HttpRequest,
  login: { name: string; password: string },
  message: string,
): Promise<Account> {
  try {
    return await gateway.signIn({ client, deadline, notes: summary }, login);
  } catch (error) {
    if (!hasCode(error, 'login-failed')) throw error;
    const problems = [{ field: 'password', message }];
    throw new GatewayError('login-failed', { logDetail: error.logDetail, problems });
  }
}
