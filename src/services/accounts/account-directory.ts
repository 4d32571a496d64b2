import { LRUCache } from 'lru-cache';
import { describeCause, GatewayError } from '../../errors/gateway-error.js';
import { REQUEST_TIME_MS } from '../../model/request.js';
import { deadlineIn, Semaphore, timeLeft, type Deadline } from '../../util/concurrency.js';
import { fileVersion } from '../../util/text-file.js';
import { AccountTable } from './account-table.js';
import { readAccountsFile, type Account } from './accounts-file.js';
import type { FieldKey } from './fields.js';
import { fingerprint, unmatchableHash, verifyPassword, verifyQuickly } from './password.js';

// About as many wait as can be checked before their deadline.
const HASHING = { slots: 2, queue: 512, what: 'password checks' };
const MAX_REMEMBERED = 1_048_576;

/** Checks logins against `users_file`, and reads the file again when it changes. */
export class AccountDirectory {
  private isFreshlyChecked = false;
  /**
   * When all requests that began before the file's last edit have ended. Later ones need no
   * recheck.
   */
  private oldLoginsUntil = deadlineIn(0);
  /** For each slow hash, the fingerprint of the password that has matched it. */
  private readonly verified = new LRUCache<string, string>({
    maxSize: MAX_REMEMBERED,
    sizeCalculation: () => 1,
  });
  private readonly verifying = new Map<string, Promise<boolean>>();
  private readonly hashing = new Semaphore(HASHING);

  private constructor(
    private readonly path: string,
    private readonly onBrokenEdit: (message: string) => void,
    private version: string,
    private table: Promise<AccountTable>,
  ) {}

  /** Throws if the file is unusable now. A later broken edit is only reported. */
  static async open(
    path: string,
    onBrokenEdit: (message: string) => void,
  ): Promise<AccountDirectory> {
    const version = fileVersion(path);
    const table = await AccountTable.parse(readAccountsFile(path), path);
    return new AccountDirectory(path, onBrokenEdit, version, Promise.resolve(table));
  }

  /** After an edit of the file, this waits until it has been read. */
  async find(user: string): Promise<Account | undefined> {
    this.reloadIfChanged();
    return (await this.table).find(user);
  }

  async editorsAndAdmins(): Promise<Account[]> {
    this.reloadIfChanged();
    return (await this.table).editorsAndAdmins();
  }

  async withField(key: FieldKey): Promise<readonly Account[]> {
    this.reloadIfChanged();
    return (await this.table).withField(key);
  }

  /** Throws if the account was removed, or got another password, after the request logged in. */
  async assertStillValid(account: Account): Promise<void> {
    this.reloadIfChanged();
    if (timeLeft(this.oldLoginsUntil) === 0) return;
    if ((await this.find(account.name))?.hash.digest.equals(account.hash.digest)) return;
    throw new GatewayError('login-failed', { logDetail: 'the account was changed meanwhile' });
  }

  /** Checks a password as far as that needs no slow hashing. */
  verifyQuickly(account: Account, password: string): 'right' | 'wrong' | 'unknown' {
    const matches = verifyQuickly(password, account.hash);
    if (matches !== undefined) return matches ? 'right' : 'wrong';
    const verified = this.verified.get(identify(account));
    if (verified === undefined) return 'unknown';
    return verified === fingerprint(password.normalize()) ? 'right' : 'wrong';
  }

  /** Checks a password by its slow hash. Without an account or such a hash, it takes as long and fails. */
  verify(
    account: Account | undefined,
    { user, password, deadline }: { user: string; password: string; deadline: Deadline },
  ): Promise<boolean> {
    const id = fingerprint(user.toLowerCase(), password, account && identify(account));
    let result = this.verifying.get(id);
    if (!result) {
      const hash = account?.hash.cost ? account.hash : unmatchableHash();
      result = this.hashing
        .run(deadline, async () => {
          const right = await verifyPassword(password, hash);
          if (right && account)
            this.verified.set(identify(account), fingerprint(password.normalize()));
          return right;
        })
        .finally(() => this.verifying.delete(id));
      this.verifying.set(id, result);
    }
    return result;
  }

  // Once per iteration of the event loop is enough for a request sent after an edit to see it.
  private reloadIfChanged(): void {
    if (this.isFreshlyChecked) return;
    this.isFreshlyChecked = true;
    setImmediate(() => (this.isFreshlyChecked = false));
    const version = fileVersion(this.path);
    if (version === this.version) return;
    this.version = version;
    this.oldLoginsUntil = deadlineIn(2 * REQUEST_TIME_MS);
    this.table = this.table.then(async (table) => {
      try {
        await table.update(readAccountsFile(this.path), this.path);
      } catch (error) {
        this.onBrokenEdit(`${describeCause(error)} The accounts stay as they were.`);
      }
      return table;
    });
  }
}

function identify({ hash }: Account): string {
  return hash.digest.toString('latin1');
}
