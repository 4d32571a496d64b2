import { withGatewayAt } from '../../app/with-gateway.js';
import { systemPrincipal } from '../../model/principal.js';
import { historyOff } from '../../store/location.js';
import { readSettings, type GlobalOptions } from '../common/config-option.js';
import { printResult, printWarnings } from '../common/output.js';

/** `dyndns notify test`. Returns the exit code. */
export async function testNotifications(options: GlobalOptions): Promise<number> {
  const settings = readSettings(options);
  return withGatewayAt(settings, { routes: [] }, async ({ notifier, history }) => {
    const results = await notifier.test(systemPrincipal());
    const targets = results.map(({ target, error }) => ({
      target,
      ok: error === undefined,
      error: error ?? null,
    }));
    const lines = targets.map(({ target, error }) =>
      error === null ? `ok    ${target}` : `FAIL  ${target}: ${error}.`,
    );
    const ok = targets.every((each) => each.ok);
    printResult(options, { ok, targets }, lines.join('\n'));
    if (!history.isOn)
      printWarnings([`No other notification is sent. ${historyOff(settings).message}`]);
    return ok ? 0 : 1;
  });
}
