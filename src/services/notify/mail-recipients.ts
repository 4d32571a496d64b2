import { isWildcard, parentOf, ROOT, type Name } from '../../dns/name.js';
import { patternsCover } from '../../model/policy.js';
import { forEachYielding } from '../../util/yielding.js';
import type { Account } from '../accounts/accounts-file.js';

export type AccountWithMail = Account & { readonly mail: string };

/** The accounts with a mail address, found by the hosts that they cover. */
export class MailRecipients {
  private readonly admins: AccountWithMail[] = [];
  /** By each exact pattern, and by the name above each wildcard. */
  private readonly byName = new Map<Name, AccountWithMail[]>();

  static async of(accounts: readonly AccountWithMail[]): Promise<MailRecipients> {
    const recipients = new MailRecipients();
    const { admins, byName } = recipients;
    await forEachYielding(accounts, (account) => {
      if (account.role === 'admin') admins.push(account);
      for (const pattern of account.patterns) {
        const name = isWildcard(pattern) ? parentOf(pattern) : pattern;
        if (!byName.get(name)?.push(account)) byName.set(name, [account]);
      }
    });
    return recipients;
  }

  addressesFor(host: Name): Set<string> {
    const candidates = [...this.admins];
    for (let name = host; name !== ROOT; name = parentOf(name))
      candidates.push(...(this.byName.get(name) ?? []));
    return new Set(
      candidates.filter((account) => patternsCover(account, host)).map(({ mail }) => mail),
    );
  }
}
