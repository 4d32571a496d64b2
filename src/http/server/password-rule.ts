import { isPlaceholder } from './parameters.js';

export const MIN_PASSWORD_LENGTH = 8;
export const MAX_PASSWORD_LENGTH = 256;

/** What keeps a chosen password from being used, worded to follow "a password". */
export function findPasswordFault(password: string): string | undefined {
  if (
    password.length < MIN_PASSWORD_LENGTH ||
    password.length > MAX_PASSWORD_LENGTH ||
    /\p{Cc}/u.test(password)
  )
    return `must have ${MIN_PASSWORD_LENGTH} to ${MAX_PASSWORD_LENGTH} characters, none of them a control character`;
  return isPlaceholder(password) ? "must not look like a device's unfilled placeholder" : undefined;
}
