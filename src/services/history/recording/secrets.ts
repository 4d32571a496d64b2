import type { Name } from '../../../dns/name.js';

// People paste a secret into any field of a device's form, so what a request names is checked first.

const MAX_AGENT_LENGTH = 120;
// A secret that starts just before the cut must still be seen whole.
const LONGEST_SECRET = 100;
// No label of a real host is likely to be this long without a hyphen. Every generated secret is.
const SECRET_LABEL = /[^.-]{20}/;
// Base64 with or without its padding, or a generated password.
const SECRET_WORD = /[\w+/-]{20,}=+|[\w+/-]{40,}|[a-z\d]{20,}/gi;

/** Whether the host looks like a generated secret, or holds the one that the request was sent with. */
export function mayBeSecret(host: Name, secret: string | undefined): boolean {
  const letters = (text: string) => text.toLowerCase().replace(/[^a-z\d]/g, '');
  return SECRET_LABEL.test(host) || (!!secret && letters(host).includes(letters(secret)));
}

/** A user agent without secrets. It is printable ASCII, and so plain text wherever it is shown. */
export function safeAgent(
  agent: string | undefined,
  secret: string | undefined,
): string | undefined {
  return (
    (secret ? agent?.replaceAll(secret, '***') : agent)
      ?.slice(0, MAX_AGENT_LENGTH + LONGEST_SECRET)
      .replace(SECRET_WORD, '***')
      .slice(0, MAX_AGENT_LENGTH)
      .replace(/[^ -~]/g, '?') || undefined
  );
}
