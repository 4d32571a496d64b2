import { parseSigner, type Signer } from '../../config/dns-values.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { parseSecret } from '../../dns/tsig-key.js';
import type { Credentials } from '../../model/request.js';
import type { KeyCandidates, OwnKey } from '../../primary/authentication.js';

/** The TSIG keys that a request's credentials may mean. */
export function callersKeys(
  { source, user, secret }: Credentials,
  defaultNames: readonly Name[],
  { settings, ownKey }: { settings: Settings; ownKey: OwnKey | undefined },
): KeyCandidates {
  const both = settings.auth_mode === 'both';
  const ownSigner = both ? (ownKey ?? settings.static_signer) : undefined;
  const signers: (Signer | undefined)[] = [user === undefined ? ownSigner : parseSigner(user)];
  // Routers send a made-up user when their form insists on one.
  if (source === 'basic' || (user === undefined ? !ownSigner : secret !== undefined)) {
    signers.push(...defaultNames.map((name) => ({ name, algorithm: undefined })));
  }
  return {
    signers: signers.filter(
      (signer, index): signer is Signer =>
        signer !== undefined && signers.findIndex((other) => other?.name === signer.name) === index,
    ),
    secret: secret === undefined ? ownKey?.secret : parseSecret(secret),
  };
}
