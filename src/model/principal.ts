import { userInfo } from 'node:os';
import type { Name } from '../dns/name.js';

export const ROLES = ['device', 'editor', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** What an account may do, and where. */
export interface Rights {
  readonly role: Role;
  /** Empty for an admin, who covers every name, and for nobody else. */
  readonly patterns: readonly Name[];
}

export type FrontEnd = 'device' | 'api' | 'console' | 'command' | 'schedule';

/** Who acts, through which front end, and from where. */
export interface Principal extends Rights {
  /**
   * For a `key` the DNS server's update policy decides, and not the patterns. `anonymous` is a caller
   * without a login, for whom `auth_mode` lets the gateway's key sign.
   */
  readonly kind: 'account' | 'key' | 'anonymous' | 'system';
  /** An account, a TSIG key, or the system user who runs the program. */
  readonly name: string;
  readonly via: FrontEnd;
  /** An address, or `command line`. */
  readonly client: string;
}

/** The options of a change that needs to know only who makes it. */
export interface ChangeOptions {
  readonly principal: Principal;
}

export function accountPrincipal(
  { name, role, patterns }: Rights & { readonly name: string },
  { via, client }: Pick<Principal, 'via' | 'client'>,
): Principal {
  return { kind: 'account', name, role, patterns, via, client };
}

/** Whoever runs the program. They can read the gateway's key, and so may do all that it may. */
export function systemPrincipal(via: FrontEnd = 'command'): Principal {
  const name = systemUserName();
  return { kind: 'system', name, role: 'admin', patterns: [], via, client: 'command line' };
}

function systemUserName(): string {
  try {
    return userInfo().username;
  } catch {
    // In a container the user may have no name.
    return String(process.getuid?.());
  }
}
