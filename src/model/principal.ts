import type { Name } from '../dns/name.js';

export const ROLES = ['device', 'editor', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** What an account may do, and where. */
export interface Rights {
  readonly role: Role;
  /** Empty for an admin, who covers every name, and for nobody else. */
  readonly patterns: readonly Name[];
}
