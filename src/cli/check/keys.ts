import { operatorRequest } from '../../app/wiring.js';
import { withoutWildcard, type Name } from '../../dns/name.js';
import { ALGORITHM_NAMES, type TsigKey } from '../../dns/tsig-key.js';
import { hasCode } from '../../errors/gateway-error.js';
import type { OwnKey } from '../../primary/authentication.js';
import { KeyFinder } from '../../primary/key-finder.js';
import type { ZoneProbe } from '../../primary/zone-probe.js';
import { explainFailure } from '../common/failure.js';
import type { Findings } from './findings.js';
import type { Subject } from './subject.js';

const BUILTIN_HINT = 'Check the secret. After editing a key file by hand, restart dyndns serve.';

/** The steps of `dyndns check` that test keys, and with them the clock. */
export class KeyCheck {
  /** Only a signed answer tells the server's time. */
  clock: 'unknown' | 'right' | 'wrong' = 'unknown';

  constructor(
    private readonly findings: Findings,
    private readonly subject: Subject,
    private readonly probe: ZoneProbe,
  ) {}

  /** The key that the host's device would use, if that is known here. */
  findDeviceKey(host: Name): OwnKey | undefined {
    const { keyOf, accountOf, settings } = this.subject;
    const key = keyOf(host);
    if (key ?? settings.auth_mode !== 'remote') return key;
    const account = accountOf(host);
    const elsewhere =
      'If its key has another name, add --user NAME. If it is kept elsewhere, add --secret-stdin.';
    if (account) this.findings.ok('key', `The account ${account} covers ${host}.`);
    else if (this.subject.account)
      this.findings.fail(
        'key',
        `The account ${this.subject.account} does not cover ${host}.`,
        'Add the host to its line in users_file.',
      );
    else if (settings.keys_file === undefined)
      this.findings.warn(
        'key',
        `The key of ${host} is not known here, so it was not tested.`,
        'Give its secret with --secret-stdin, and its name with --user if that is not the host.',
      );
    else
      this.findings.fail(
        'key',
        `${host} has no key in keys_file, and no account.`,
        `dyndns key add ${withoutWildcard(host)}\n${elsewhere}`,
      );
    return undefined;
  }

  /** Gives the key if the server takes it as the gateway would send it. */
  async checkKey({ name, algorithm, secret }: OwnKey): Promise<TsigKey | undefined> {
    const { findings, probe } = this;
    if (this.clock === 'wrong') return undefined;
    const tried = this.subject.settings.tsig_algorithms;
    let found;
    try {
      found = await new KeyFinder(ALGORITHM_NAMES).search(
        { signers: [{ name, algorithm: undefined }], secret },
        { primary: probe.primary, zone: probe.zone, request: operatorRequest({}) },
      );
    } catch (error) {
      if (!hasCode(error, 'clock-skew')) throw error;
      this.clock = 'wrong';
      findings.fail(
        'clock',
        explainFailure(error).cause,
        'Set both clocks with NTP. TSIG allows a difference of five minutes.',
      );
      return undefined;
    }
    if (typeof found === 'string') {
      const [message, hint] = describeRejection(name, found);
      const isBuiltin = this.subject.settings.dns_server.every(
        ({ server }) => server === 'builtin',
      );
      const isGuess = name === this.subject.host && !found.includes('BADSIG');
      const rename = isGuess
        ? 'If the key has another name than the host, add --user NAME. Otherwise:\n'
        : '';
      findings.fail('key', message, rename + (isBuiltin ? BUILTIN_HINT : hint));
      return undefined;
    }
    this.clock = 'right';
    const message = `The server knows the key ${name} as ${found.algorithm}`;
    // A device's URL names no algorithm, whatever keys_file says.
    const isStated = algorithm !== undefined && name === this.subject.ownKey?.name;
    if (algorithm !== undefined && algorithm !== found.algorithm)
      findings.fail(
        'key',
        `${message}, not ${algorithm}.`,
        'Use the same algorithm on both sides.',
      );
    else if (!isStated && !tried.includes(found.algorithm))
      findings.fail(
        'key',
        `${message}, which the gateway does not try.`,
        'Add it to tsig_algorithms.',
      );
    else {
      findings.ok('key', `${message}.`);
      return found;
    }
    return undefined;
  }
}

function describeRejection(name: Name, rejection: string): [message: string, hint: string] {
  if (rejection.includes('BADSIG')) {
    return [
      `The server has another secret for the key ${name}.`,
      'Give both sides the same secret, and reload the server.',
    ];
  }
  // PowerDNS says REFUSED, whatever is wrong with a signature.
  const orElse = rejection.includes('BADKEY')
    ? ''
    : '\nThis server gives the same error for a wrong secret or a wrong clock.';
  return [
    `The server does not accept the key ${name}.`,
    `Include the key's file in named.conf, let BIND read it, and run: rndc reconfig${orElse}`,
  ];
}
