import { existsSync, lchownSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readOwnKey } from '../../app/wiring.js';
import { DEVICE_GRANT, zoneGrant } from '../../backends/bind/named-conf.js';
import { isLoopback } from '../../backends/bind/ports.js';
import { findInstalled, installAdvice } from '../../backends/bind/programs.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { failedError } from '../../errors/gateway-error.js';
import { replaceFile } from '../../util/locked-file.js';
import { quote } from '../common/shell-words.js';
import {
  DEBIAN,
  findLocalBind,
  formatIncludes,
  formatOwnBindConf,
  keyFilesOf,
  localBindHasKey,
  localBindHasZone,
  shareWithBind,
  type BindLayout,
} from '../system/local-bind.js';
import { lookUpUser } from '../system/service-user.js';
import { step, type Step } from './service-steps.js';

/** The files that were written for BIND, and what remains. */
interface BindPreparation {
  readonly created: readonly string[];
  readonly left: readonly Step[];
}

const APPARMOR_PROFILE = '/etc/apparmor.d/usr.sbin.named';
const APPARMOR_ADDITIONS = '/etc/apparmor.d/local/usr.sbin.named';

export function prepareBuiltinBind({ data_dir, builtin_listen }: Settings): BindPreparation {
  const left: Step[] = [];
  if (!findInstalled('named'))
    left.push(step(`BIND is missing. Run this command again once it is there. ${installAdvice()}`));
  if (
    builtin_listen.some(({ port }) => port === 53) &&
    existsSync('/etc/systemd/system/multi-user.target.wants/named.service')
  )
    left.push(
      step(
        "Turn off the distribution's BIND service, which would also use port 53:",
        'systemctl disable --now named',
      ),
    );
  const isConfined = existsSync(APPARMOR_PROFILE) && existsSync('/sys/kernel/security/apparmor');
  const isAllowed =
    existsSync(APPARMOR_ADDITIONS) && readFileSync(APPARMOR_ADDITIONS, 'utf8').includes(data_dir);
  if (isConfined && !isAllowed) {
    left.push(
      step(
        'Give BIND permission in AppArmor to use its folder:',
        `echo ${quote(`"${data_dir}/{,**}" rwk,`)} >> ${APPARMOR_ADDITIONS}`,
        `apparmor_parser -r ${APPARMOR_PROFILE}`,
      ),
    );
  }
  return { created: [], left };
}

/** Checks the machine's state, so that a second run finishes the first. It ignores settings that `init` did not write. */
export async function prepareOwnBind(settings: Settings): Promise<BindPreparation> {
  const { default_zone: zone, static_key_file, dns_server } = settings;
  const nothing = { created: [], left: [] };
  if (zone === undefined || static_key_file === undefined || !existsSync(static_key_file))
    return nothing;
  const keyDir = dirname(static_key_file);
  const layout = findLocalBind();
  const isLocal = dns_server.some(({ server }) => server !== 'builtin' && isLoopback(server.host));
  if (layout && isLocal && static_key_file === join(keyDir, 'gateway.key'))
    return prepareLocalBind(settings, { zone, keyDir, layout });

  const zoneFile = join(keyDir, `${zone}.zone`);
  if (!existsSync(zoneFile)) return nothing;
  const files = [...keyFilesOf(settings), zoneFile].join(', ');
  const why = `${isLocal ? 'No BIND is installed on this machine. ' : ''}Unless you have done so, copy ${files} to your DNS server, where only BIND may read the keys. Add this to its named.conf with the paths there, and run rndc reconfig:`;
  return { created: [], left: [step(why, formatOwnBindConf(settings, zone, DEBIAN))] };
}

async function prepareLocalBind(
  settings: Settings,
  { zone, keyDir, layout }: { zone: Name; keyDir: string; layout: BindLayout },
): Promise<BindPreparation> {
  const ownKey = readOwnKey(settings)?.name as Name;
  if (localBindHasKey(ownKey)) return { created: [], left: [] };
  const bind = lookUpUser(layout.user);
  if (!bind) throw failedError(`BIND's user, ${layout.user}, does not exist.`);
  const hasZone = localBindHasZone(zone);
  const conf = join(keyDir, 'dyndns.conf');
  const isNew = !existsSync(conf);
  const text = hasZone ? formatIncludes(settings) : formatOwnBindConf(settings, zone, layout);
  if (isNew) await replaceFile(conf, `${text}\n`, { mode: 0o644, inheritsOwner: false });
  shareWithBind([conf, ...keyFilesOf(settings)].filter(existsSync), bind);
  const zoneFile = join(layout.zones, `${zone}.zone`);
  if (!hasZone && existsSync(zoneFile)) lchownSync(zoneFile, bind.uid, bind.gid);

  const grantRights = step(
    'BIND has the zone already. Add these to its statement, in place of any allow-update:',
    `update-policy { ${zoneGrant(ownKey)} ${DEVICE_GRANT} };`,
    `allow-transfer { key "${ownKey}"; };`,
  );
  const include = `echo ${quote(`include "${conf}";`)} >> ${layout.conf}`;
  const isIncluded = readFileSync(layout.conf, 'utf8').includes(`"${conf}"`);
  const load = isIncluded
    ? step("Correct BIND's configuration, and load it:", 'named-checkconf', 'rndc reconfig')
    : step('Make BIND load the new configuration:', include, 'rndc reconfig');
  return { created: isNew ? [conf] : [], left: hasZone ? [grantRights, load] : [load] };
}
