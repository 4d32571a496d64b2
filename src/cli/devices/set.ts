import { withGateway } from '../../app/with-gateway.js';
import { usageError } from '../../errors/gateway-error.js';
import { systemPrincipal } from '../../model/principal.js';
import { requireOwnLimit } from '../../services/devices/device-input.js';
import { describeLimit } from '../../services/devices/silence-limits.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult } from '../common/output.js';

/** `dyndns device set NAME` */
export async function setDevice(
  nameText: string,
  options: GlobalOptions & { readonly silentAfter?: string },
): Promise<void> {
  const settings = readSettings(options);
  if (options.silentAfter === undefined)
    throw usageError('Give what to change, such as --silent-after 2h.');
  const silentAfter = requireOwnLimit(options.silentAfter);
  const { kind, name, hosts } = await withGateway(settings, ({ devices }) =>
    devices.setFields(nameText, { silentAfter }, { principal: systemPrincipal() }),
  );
  const scope = kind === 'key' ? 'its name and those below' : hosts.join(', ');
  const result =
    silentAfter === null
      ? `has no silence limit of its own. Where no other login has one, silence is ${describeLimit(settings.silent_after)}`
      : `has its own limit: silence is ${describeLimit(silentAfter)}`;
  const data = { name, login: kind, hosts, silent_after: silentAfter };
  printResult(options, data, `The ${kind} ${name}, for ${scope}, ${result}.`);
}
