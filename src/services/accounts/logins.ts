import type { Settings } from '../../config/keywords.js';
import { GatewayError, isClientError, toStandardError } from '../../errors/gateway-error.js';
import { accountPrincipal, systemPrincipal, type Principal } from '../../model/principal.js';
import type { DdnsRequest } from '../../model/request.js';
import {
  callersKeys,
  ownKeyAuthentication,
  type Authentication,
  type Identity,
  type OwnKey,
} from '../../primary/authentication.js';
import { reachAny, type Primary } from '../../primary/primaries.js';
import type { Deadline } from '../../util/concurrency.js';
import { errorAttributes, startSpan } from '../../util/tracing.js';
import type { AccountDirectory } from './account-directory.js';
import type { Account } from './accounts-file.js';
import type { FinishAttempt, LoginLimit, LoginResult } from './login-limit.js';
import { fingerprint } from './password.js';

interface LoginOptions {
  readonly settings: Settings;
  readonly ownKey: OwnKey | undefined;
  readonly accounts: AccountDirectory | undefined;
  readonly limit: LoginLimit;
}

export interface AccountLogin {
  readonly name: string;
  readonly password: string;
}

export type SignInRequest = Pick<DdnsRequest, 'client' | 'deadline' | 'notes'>;

type Work<T> = (identity: Identity) => Promise<T>;

/** One login attempt. Acceptance is final, but a rejection can still turn into an acceptance. */
class Login {
  result: LoginResult = 'undecided';

  constructor(private readonly finish: FinishAttempt) {}

  accept(): void {
    this.finish((this.result = 'accepted'));
  }

  reject(): void {
    if (this.result === 'undecided') this.result = 'rejected';
  }
}

/** Turns a request's credentials into a principal and a key, within the failed-login limit. */
export class Logins {
  private readonly ownKey: Authentication;

  constructor(private readonly options: LoginOptions) {
    this.ownKey = ownKeyAuthentication(options.ownKey);
  }

  /** Runs `work` once as the request's principal. `primaries` are the DNS servers that it will use. */
  async run<T>(request: DdnsRequest, primaries: readonly Primary[], work: Work<T>): Promise<T> {
    const { settings, ownKey } = this.options;
    const { source, user, secret } = request.credentials;
    const mode = settings.auth_mode;
    const mayUseOwnKey = ownKey !== undefined && (mode !== 'remote' || source === 'operator');
    const hasCredentials = secret !== undefined || (mode === 'both' && user !== undefined);
    if (mayUseOwnKey && (mode === 'static' || !hasCredentials))
      return work(this.withoutLogin(request));
    if (secret === undefined && !mayUseOwnKey) {
      const logDetail =
        source === 'operator'
          ? 'The settings give the gateway no key of its own. Set static_key_file, or add user= and secret=.'
          : 'no credentials';
      throw new GatewayError('login-failed', { logDetail });
    }

    const verifier = primaries[0]?.label ?? '';
    const finish = await this.begin(request, { credentials: [user, secret], verifier });
    const login = new Login(finish);
    try {
      return await this.logIn({ request, login, primaries }, work);
    } finally {
      finish(login.result);
    }
  }

  /** Checks an account's password, for the API and the console. Keys and `auth_mode` do not apply. */
  async signIn(request: SignInRequest, { name, password }: AccountLogin): Promise<Account> {
    const { accounts } = this.options;
    // The prefix keeps a successful key login with the same words from lifting the limit here.
    const credentials = ['account', name, password];
    const finish = await this.begin(request, { credentials, verifier: 'gateway' });
    const login = new Login(finish);
    try {
      const account = await accounts?.find(name);
      if (account) request.notes.account = account.name;
      const attempt = { user: name, password, deadline: request.deadline };
      if ((await this.checkPassword(login, account, attempt)) && account) return account;
      const logDetail = account ? 'wrong password for the account' : 'no such account';
      throw new GatewayError('login-failed', { logDetail });
    } catch (error) {
      throw toStandardError(error);
    } finally {
      finish(login.result);
    }
  }

  /** Whether a list or debug key is right. A wrong one counts as a failed login. */
  async checkAccessKey(
    request: Pick<DdnsRequest, 'client' | 'deadline'>,
    given: string,
    expected: string,
  ): Promise<boolean> {
    // A `+` that a URL does not escape arrives as a space.
    const credentials = [expected, given].map((key) => fingerprint(key.replaceAll(' ', '+')));
    const finish = await this.begin(request, { credentials, verifier: 'gateway' });
    const right = credentials[0] === credentials[1];
    finish(right ? 'accepted' : 'rejected');
    return right;
  }

  /** A traced login's span ends with its result: for a key, at the DNS server's first signed reply. */
  private async begin(...attempt: Parameters<LoginLimit['begin']>): Promise<FinishAttempt> {
    const span = startSpan('login', 'internal');
    if (!span) return this.options.limit.begin(...attempt);
    try {
      const finish = await this.options.limit.begin(...attempt);
      return (result) => {
        span.end({ 'dyndns.login': result });
        finish(result);
      };
    } catch (error) {
      span.end(errorAttributes(error));
      throw error;
    }
  }

  /** Accepts or rejects the login. It takes as long for an unknown account as for a wrong password. */
  private async checkPassword(
    login: Login,
    account: Account | undefined,
    attempt: { user: string; password: string; deadline: Deadline },
  ): Promise<boolean> {
    const { accounts } = this.options;
    const known = account && accounts ? accounts.verifyQuickly(account, attempt.password) : 'wrong';
    // A password that is known to be wrong counts even if its slow hash is refused for overload.
    if (known === 'wrong') login.reject();
    const isRight = known === 'right' || (await accounts?.verify(account, attempt)) === true;
    if (isRight) login.accept();
    else login.reject();
    return isRight;
  }

  /**
   * The credentials are an account's if the password is right. Otherwise they are passed to the DNS
   * server as a key. So a wrong password and an unknown user get the same reply, each after one
   * slow hash.
   */
  private async logIn<T>(
    {
      request,
      login,
      primaries,
    }: { request: DdnsRequest; login: Login; primaries: readonly Primary[] },
    work: Work<T>,
  ): Promise<T> {
    const { accounts } = this.options;
    const { credentials, deadline, notes } = request;
    const { user, secret: password } = credentials;
    if (!accounts || user === undefined || password === undefined)
      return work(this.asKey(request, login));

    // No key can be checked during an outage. Passwords fail too, or the reply would reveal
    // accounts.
    await reachAny(primaries, deadline);
    const account = await accounts.find(user);
    if (!account) {
      try {
        return await work(this.asKey(request, login, (cause) => `no such account, and ${cause}`));
      } finally {
        // The decoy hash comes last, so that a device with a valid key never waits for it.
        if (login.result !== 'accepted')
          await accounts.verify(undefined, { user, password, deadline });
      }
    }

    notes.account = account.name;
    if (await this.checkPassword(login, account, { user, password, deadline }))
      return work({
        principal: accountPrincipal(account, originOf(request)),
        auth: this.ownKey,
        recheckLogin: () => accounts.assertStillValid(account),
      });
    return work(this.asKey(request, login, () => 'wrong password for the account'));
  }

  private withoutLogin(request: DdnsRequest): Identity {
    const principal =
      request.credentials.source === 'operator'
        ? systemPrincipal(request.via)
        : keyPrincipal('anonymous', request);
    return { principal, auth: this.ownKey };
  }

  private asKey(request: DdnsRequest, login: Login, explain = (cause: string) => cause): Identity {
    let usedGatewayKey = false;
    const auth: Authentication = {
      keys: (defaultNames) => callersKeys(request.credentials, defaultNames, this.options),
      accepted: () => login.accept(),
      usedGatewayKey: () => void (usedGatewayKey = true),
      failed(failure) {
        if (isClientError(failure) || usedGatewayKey) login.reject();
        // The detail may contain names that only the gateway's key can read.
        if (!usedGatewayKey || login.result === 'accepted') return failure;
        return toStandardError(new GatewayError(failure.code, { logDetail: failure.logDetail }));
      },
      unknownKey: (cause) => new GatewayError('login-failed', { logDetail: explain(cause) }),
    };
    return { principal: keyPrincipal('key', request), auth };
  }
}

function keyPrincipal(kind: 'key' | 'anonymous', request: DdnsRequest): Principal {
  const { via, client } = originOf(request);
  return { kind, name: '', role: 'device', patterns: [], via, client };
}

function originOf({ via, client }: DdnsRequest): Pick<Principal, 'via' | 'client'> {
  return { via, client: via === 'device' ? client.text : 'command line' };
}
