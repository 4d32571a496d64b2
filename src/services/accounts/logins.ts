import type { Settings } from '../../config/keywords.js';
import { GatewayError, isClientError, toStandardError } from '../../errors/gateway-error.js';
import { accountPrincipal, systemPrincipal, type Principal } from '../../model/principal.js';
import type { DdnsRequest } from '../../model/request.js';
import {
  ownKeyAuthentication,
  type Authentication,
  type Identity,
  type OwnKey,
} from '../../primary/authentication.js';
import { reachAny, type Primary } from '../../primary/primaries.js';
import { startSpan } from '../../util/tracing.js';
import type { Account } from './accounts-file.js';
import type { Accounts } from './accounts.js';
import { callersKeys } from './callers-keys.js';
import { fingerprint } from './fingerprint.js';
import type { FinishAttempt, LoginLimit, LoginResult } from './login-limit.js';
import { traceAttempt } from './login-span.js';

interface LoginOptions {
  readonly settings: Settings;
  readonly ownKey: OwnKey | undefined;
  readonly accounts: Accounts | undefined;
  readonly limit: LoginLimit;
}

export interface AccountLogin {
  readonly name: string;
  readonly password: string;
}

export type SignInRequest = Pick<DdnsRequest, 'client' | 'deadline' | 'notes'>;

type Work<T> = (identity: Identity) => Promise<T>;

/** One login on its way to being judged. Acceptance is final; a rejection may be overruled. */
class Login {
  result: LoginResult = 'undecided';

  constructor(
    readonly request: DdnsRequest,
    private readonly finish: FinishAttempt,
  ) {}

  accept(): void {
    this.finish((this.result = 'accepted'));
  }

  reject(): void {
    if (this.result === 'undecided') this.result = 'rejected';
  }
}

/** Turns a request's credentials into an authority, within the failed-login limit. */
export class Logins {
  private readonly ownKey: Authentication;

  constructor(private readonly options: LoginOptions) {
    this.ownKey = ownKeyAuthentication(options.ownKey);
  }

  /** Runs `work` once, with the request's authority. `judges` are the DNS servers that it will ask. */
  async run<T>(request: DdnsRequest, primaries: readonly Primary[], work: Work<T>): Promise<T> {
    const { settings, ownKey } = this.options;
    const { source, user, secret } = request.credentials;
    const mode = settings.auth_mode;
    const mayUseOwnKey = ownKey !== undefined && (mode !== 'remote' || source === 'operator');
    const bringsOwn = secret !== undefined || (mode === 'both' && user !== undefined);
    if (mayUseOwnKey && (mode === 'static' || !bringsOwn)) return work(this.withoutLogin(request));
    if (secret === undefined && !mayUseOwnKey) {
      const logDetail =
        source === 'operator'
          ? 'The settings give the gateway no key of its own. Set static_key_file, or add user= and secret=.'
          : 'no credentials';
      throw new GatewayError('login-failed', { logDetail });
    }

    const verifier = primaries[0]?.label ?? '';
    const finish = await this.begin(request, { credentials: [user, secret], verifier });
    const login = new Login(request, finish);
    try {
      return await this.logIn(login, primaries, work);
    } finally {
      finish(login.result);
    }
  }

  /** Judges an account's password and nothing else: keys and `auth_mode` play no part. */
  async signIn(request: SignInRequest, { name, password }: AccountLogin): Promise<Account> {
    const { accounts } = this.options;
    // Marked, so that the same words having passed as a key do not lift the limit here.
    const credentials = ['account', name, password];
    const finish = await this.begin(request, { credentials, verifier: 'gateway' });
    let result: LoginResult = 'undecided';
    try {
      const account = await accounts?.find(name);
      if (account) request.notes.account = account.name;
      const verdict = account && accounts ? accounts.verifyQuickly(account, password) : 'wrong';
      // A guess that is known to be wrong counts even if its hashing is refused for overload.
      if (verdict === 'wrong') result = 'rejected';
      const attempt = { user: name, password, deadline: request.deadline };
      const isRight = verdict === 'right' || (await accounts?.verify(account, attempt));
      result = isRight ? 'accepted' : 'rejected';
      if (isRight && account) return account;
      const logDetail = account ? 'wrong password for the account' : 'no such account';
      throw new GatewayError('login-failed', { logDetail });
    } catch (error) {
      throw toStandardError(error);
    } finally {
      finish(result);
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

  private begin(...attempt: Parameters<LoginLimit['begin']>): ReturnType<LoginLimit['begin']> {
    const { limit } = this.options;
    const span = startSpan('login', 'internal');
    return span ? traceAttempt(span, () => limit.begin(...attempt)) : limit.begin(...attempt);
  }

  /**
   * The credentials are an account's if the password fits, and else a key for the DNS server to
   * judge. A wrong password and an unknown user thus get the same reply, each after one slow hashing.
   */
  private async logIn<T>(login: Login, primaries: readonly Primary[], work: Work<T>): Promise<T> {
    const { accounts } = this.options;
    const { credentials, deadline, notes } = login.request;
    const { user, secret: password } = credentials;
    if (!accounts || user === undefined || password === undefined) return work(this.asKey(login));

    // During an outage no key can be judged. So no password is either, or the two would differ.
    await reachAny(primaries, deadline);
    const account = await accounts.find(user);
    if (!account) {
      try {
        return await work(this.asKey(login, (cause) => `no such account, and ${cause}`));
      } finally {
        // Afterwards, so that a device with a right key never waits for it.
        if (login.result !== 'accepted')
          await accounts.verify(undefined, { user, password, deadline });
      }
    }

    notes.account = account.name;
    const verdict = accounts.verifyQuickly(account, password);
    // This guess counts even if its hashing is refused for overload, as an unknown user's does.
    if (verdict === 'wrong') login.reject();
    if (verdict === 'right' || (await accounts.verify(account, { user, password, deadline }))) {
      login.accept();
      return work({
        principal: accountPrincipal(account, originOf(login.request)),
        auth: this.ownKey,
      });
    }
    login.reject();
    return work(this.asKey(login, () => 'wrong password for the account'));
  }

  private withoutLogin(request: DdnsRequest): Identity {
    const principal =
      request.credentials.source === 'operator'
        ? systemPrincipal(request.via)
        : keyPrincipal('anonymous', request);
    return { principal, auth: this.ownKey };
  }

  private asKey(login: Login, explain = (cause: string) => cause): Identity {
    let hasBorrowed = false;
    const auth: Authentication = {
      keys: (defaultNames) => callersKeys(login.request.credentials, defaultNames, this.options),
      accepted: () => login.accept(),
      borrowedKey: () => void (hasBorrowed = true),
      refused(failure) {
        if (isClientError(failure) || hasBorrowed) login.reject();
        // The detail may name what only the gateway's key can see.
        if (!hasBorrowed || login.result === 'accepted') return failure;
        return toStandardError(new GatewayError(failure.code, { logDetail: failure.logDetail }));
      },
      unknownKey: (cause) => new GatewayError('login-failed', { logDetail: explain(cause) }),
    };
    return { principal: keyPrincipal('key', login.request), auth };
  }
}

function keyPrincipal(kind: 'key' | 'anonymous', request: DdnsRequest): Principal {
  return { kind, name: '', role: 'device', patterns: [], ...originOf(request) };
}

function originOf({ via, client }: DdnsRequest): Pick<Principal, 'via' | 'client'> {
  return { via, client: via === 'device' ? client.text : 'command line' };
}
