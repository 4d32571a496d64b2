import { LRUCache } from 'lru-cache';
import { describeCause } from '../../errors/causes.js';
import type { Deadline } from '../../util/deadline.js';
import { Semaphore } from '../../util/semaphore.js';
import { fileVersion } from '../../util/text-file.js';
import { AccountTable } from './account-table.js';
import { readAccountsFile, type Account } from './accounts-file.js';
import { fingerprint } from './fingerprint.js';
import { unmatchableHash, verifyPassword, verifyQuickly } from './password.js';

// About as many wait as can be checked before their deadline.
const HASHING = { slots: 2, queue: 512, what: 'password checks' };
const MAX_REMEMBERED = 1_048_576;

/** The accounts of `users_file` as it stands, and the logins already verified against them. */
export class Accounts {
  private checkedThisTurn = false;
  /** For each slow hash, the fingerprint of the password that has fitted it. */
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
  static async open(path: string, onBrokenEdit: (message: string) => void): Promise<Accounts> {
    const version = fileVersion(path);
    const table = await AccountTable.parse(readAccountsFile(path), path);
    return new Accounts(path, onBrokenEdit, version, Promise.resolve(table));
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

  /** What can be said of a password without slow hashing. */
  verifyQuickly(account: Account, password: string): 'right' | 'wrong' | 'unknown' {
    const fits = verifyQuickly(password, account.hash);
    if (fits !== undefined) return fits ? 'right' : 'wrong';
    const verified = this.verified.get(identify(account));
    if (verified === undefined) return 'unknown';
    return verified === fingerprint(password.normalize()) ? 'right' : 'wrong';
  }

  /** Checks a password by a slow hash. For an account without one, or none, it takes as long and fails. */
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

  // Once in each turn of the event loop that has a login: a request sent after an edit meets it.
  private reloadIfChanged(): void {
    if (this.checkedThisTurn) return;
    this.checkedThisTurn = true;
    setImmediate(() => (this.checkedThisTurn = false));
    const version = fileVersion(this.path);
    if (version === this.version) return;
    this.version = version;
    this.table = this.table.then(async (previous) => {
      try {
        const table = await AccountTable.parse(readAccountsFile(this.path), this.path, previous);
        // Not at once: logins that waited for the previous table may be yet to read it.
        setImmediate(() => previous.discard());
        return table;
      } catch (error) {
        this.onBrokenEdit(`${describeCause(error)} The accounts stay as they were.`);
        return previous;
      }
    });
  }
}

function identify({ hash }: Account): string {
  return hash.digest.toString('latin1');
}
