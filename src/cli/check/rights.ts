import { DEVICE_GRANT, zoneGrant } from '../../backends/bind/named-conf.js';
import { childOf, isStrictHostName, isWithin, withoutWildcard, type Name } from '../../dns/name.js';
import { formatType, Type } from '../../dns/record.js';
import type { TsigKey } from '../../dns/tsig-key.js';
import { DEVICE_TYPES } from '../../primary/zone-probe.js';
import type { ZoneCheck } from './findings.js';
import type { Keys } from './keys.js';

/** Tests what the keys, and requests without a key, may do in the zone. */
export async function checkRights(check: ZoneCheck, { own, device }: Keys) {
  const { findings, settings, host, name, probe } = check;
  const refusedKeys: TsigKey[] = [];
  const mayUpdate = async (key: TsigKey, grant: string) => {
    const result = await checkUpdateRight(check, key, grant);
    if (result === 'queries-refused') refusedKeys.push(key);
    return result === 'allowed';
  };
  const ownMay = own && (await mayUpdate(own, zoneGrant(own.name)));
  const deviceMay = device && (await mayUpdate(device, grantFor(device, name)));
  if (deviceMay) await checkChallengeRight(check, device);
  const writer = deviceMay ? device : ownMay && own;
  if (host && writer && !isStrictHostName(host) && (await probe.refusesAddress(writer, host)))
    findings.fail(
      'update',
      `The server's check-names allows no address at ${host}, only at names of letters, digits and hyphens.`,
      `Rename the host, or add to the zone ${probe.zone}: check-names ignore;`,
    );

  const transfersUnsigned = await probe.transfers(undefined);
  // Expire may use a caller's key; list cannot.
  const keys = settings.domain_list_key === 'off' ? [own, device] : [own];
  // An own key that failed its test would only fail here again.
  const hasFailed = check.ownKey && !own;
  const transfer = hasFailed ? undefined : await checkTransferRight(check, keys, transfersUnsigned);
  await checkUnsignedAccess(check, transfersUnsigned);
  return { refusedKeys, transfer };
}

async function checkUpdateRight(check: ZoneCheck, key: TsigKey, grant: string) {
  const { findings, settings, name, subject, probe } = check;
  const { update_txt, delete_txt } = settings;
  const needed = DEVICE_TYPES.filter((type) => type !== Type.TXT || update_txt || delete_txt);
  const denied = await probe.deniedTypes(key, name, needed);
  const what = (types: readonly number[]) => `${types.map(formatType).join(', ')} at ${subject}.`;
  if (denied.length === 0) {
    findings.ok('update', `The key ${key.name} may change ${what(needed)}`);
    return 'allowed';
  }
  if (await probe.lookup([]).refusesKey(probe.zone, key)) {
    const message = `The server refuses queries of the key ${key.name}, and therefore its updates.`;
    findings.fail('update', message, `Add to allow-query: key "${key.name}";`);
    return 'queries-refused';
  }
  const message = `The key ${key.name} may not change ${what(denied)}`;
  const hint = `Add to the update-policy of ${probe.zone}: ${grant}\nIf the zone is frozen: rndc thaw ${probe.zone}`;
  // A key for one address family still serves a device that has only that one.
  const isUsable = denied.length === 1 && denied[0] !== Type.TXT;
  findings[isUsable ? 'warn' : 'fail']('update', message, hint);
  return 'denied';
}

async function checkChallengeRight({ findings, probe, name: host }: ZoneCheck, key: TsigKey) {
  const name = childOf(withoutWildcard(host), '_acme-challenge');
  if (!name || (await probe.deniedTypes(key, name, [Type.TXT])).length === 0) return;
  const hint = `If the device needs certificates, add: grant "${key.name}" name ${name}. TXT;`;
  findings.warn('update', `The key ${key.name} may not change ${name}.`, hint);
}

/** Returns the key with which the zone can be transferred, which may be none. */
async function checkTransferRight(
  { findings, settings, ownKey, probe }: ZoneCheck,
  keys: readonly (TsigKey | undefined)[],
  transfersUnsigned: boolean,
): Promise<{ key: TsigKey | undefined } | undefined> {
  for (const key of [...keys.filter(Boolean), undefined]) {
    if (!(key ? await probe.transfers(key) : transfersUnsigned)) continue;
    findings.ok('transfer', `The gateway may transfer ${probe.zone}, for list and expire.`);
    return { key };
  }
  const isUnused = settings.domain_list_key === 'off' && settings.expire_after === 0;
  const who = ownKey ? `key "${ownKey.name}";` : "the gateway's address";
  findings[isUnused ? 'warn' : 'fail'](
    'transfer',
    `The server refuses to transfer ${probe.zone}, so list and expire cannot work.`,
    `Add to the zone's allow-transfer: ${who}`,
  );
  return undefined;
}

async function checkUnsignedAccess(
  { findings, probe, name }: ZoneCheck,
  transfersUnsigned: boolean,
) {
  const updates = await probe.takesUnsignedUpdate(name);
  if (updates) {
    findings.fail(
      'access',
      `The server accepts updates of ${probe.zone} without any key, at least from this machine.`,
      'BIND: replace allow-update with an update-policy.\nPowerDNS: empty allow-dnsupdate-from, ' +
        'whose default allows loopback, and set TSIG-ALLOW-DNSUPDATE on the zone.',
    );
  }
  if (transfersUnsigned) {
    findings.warn(
      'access',
      `The server transfers ${probe.zone} without any key: to this machine, and perhaps to anyone.`,
      "Limit allow-transfer to the gateway's key and your secondaries. Before 9.20, BIND's default is anyone.",
    );
  }
  if (!updates && !transfersUnsigned)
    findings.ok('access', 'The server refuses updates and transfers without a key.');
}

function grantFor(key: TsigKey, host: Name): string {
  return isWithin(host, key.name) ? DEVICE_GRANT : `grant "${key.name}" name ${host}. A AAAA TXT;`;
}
