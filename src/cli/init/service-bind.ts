import { chmodSync, chownSync, existsSync, lchownSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readOwnKey } from '../../app/wiring.js';
import { DEVICE_GRANT, zoneGrant } from '../../backends/bind/named-conf.js';
import { isLoopback } from '../../backends/bind/ports.js';
import { findInstalled, installAdvice } from '../../backends/bind/programs.js';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { quote } from '../common/shell-words.js';
import {
  DEBIAN,
  findLocalBind,
  formatIncludes,
  formatOwnBindConf,
  keyFilesOf,
  localBindHasKey,
  localBindHasZone,
  type BindLayout,
} from '../system/local-bind.js';
import { lookUpUser } from '../system/service-user.js';

/** Something that is left to the operator. */
export interface Step {
  readonly why: string;
  readonly commands: readonly string[];
}

/** The files that were written for BIND, and what remains. */
export interface BindPreparation {
  readonly created: readonly string[];
  readonly left: readonly Step[];
}

const APPARMOR_PROFILE = '/etc/apparmor.d/usr.sbin.named';
const APPARMOR_ADDITIONS = '/etc/apparmor.d/local/usr.sbin.named';

export function prepareBuiltinBind({ data_dir, builtin_listen }: Settings): BindPreparation {
  const left: Step[] = [];
  if (!findInstalled('named'))
    left.push({
      why: `BIND is missing. Run this command again once it is there. ${installAdvice()}`,
      commands: [],
    });
  if (
    builtin_listen.some(({ port }) => port === 53) &&
    existsSync('/etc/systemd/system/multi-user.target.wants/named.service')
  )
    left.push({
      why: "Turn off the distribution's BIND service, which would also use port 53:",
      commands: ['systemctl disable --now named'],
    });
  const isConfined = existsSync(APPARMOR_PROFILE) && existsSync('/sys/kernel/security/apparmor');
  const isAllowed =
    existsSync(APPARMOR_ADDITIONS) && readFileSync(APPARMOR_ADDITIONS, 'utf8').includes(data_dir);
  if (isConfined && !isAllowed) {
    left.push({
      why: 'Give BIND permission in AppArmor to use its folder:',
      commands: [
        `echo ${quote(`"${data_dir}/{,**}" rwk,`)} >> ${APPARMOR_ADDITIONS}`,
        `apparmor_parser -r ${APPARMOR_PROFILE}`,
      ],
    });
  }
  return { created: [], left };
}

/** Goes by what is on the machine, so that a second run finishes the first. Settings that `init` did not write are left alone. */
export function prepareOwnBind(settings: Settings): BindPreparation {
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
  return { created: [], left: [{ why, commands: [formatOwnBindConf(settings, zone, DEBIAN)] }] };
}

function prepareLocalBind(
  settings: Settings,
  { zone, keyDir, layout }: { zone: Name; keyDir: string; layout: BindLayout },
): BindPreparation {
  const ownKey = readOwnKey(settings)?.name as Name;
  if (localBindHasKey(ownKey)) return { created: [], left: [] };
  const bind = lookUpUser(layout.user);
  if (!bind) throw new GatewayError('failed', `BIND's user, ${layout.user}, does not exist.`);
  const hasZone = localBindHasZone(zone);
  const conf = join(keyDir, 'dyndns.conf');
  const isNew = !existsSync(conf);
  if (isNew)
    writeFileSync(
      conf,
      `${hasZone ? formatIncludes(settings) : formatOwnBindConf(settings, zone, layout)}\n`,
    );
  for (const path of [conf, ...keyFilesOf(settings)].filter((each) => existsSync(each))) {
    chownSync(path, -1, bind.gid);
    chmodSync(path, 0o640);
  }
  const zoneFile = join(layout.zones, `${zone}.zone`);
  if (!hasZone && existsSync(zoneFile)) lchownSync(zoneFile, bind.uid, bind.gid);

  const recentUpdates = {
    why: 'BIND has the zone already. Add these to its statement, in place of any allow-update:',
    commands: [
      `update-policy { ${zoneGrant(ownKey)} ${DEVICE_GRANT} };`,
      `allow-transfer { key "${ownKey}"; };`,
    ],
  };
  const isIncluded = readFileSync(layout.conf, 'utf8').includes(`"${conf}"`);
  const load = isIncluded
    ? {
        why: "Correct BIND's configuration, and load it:",
        commands: ['named-checkconf', 'rndc reconfig'],
      }
    : {
        why: 'Make BIND load the new configuration:',
        commands: [`echo ${quote(`include "${conf}";`)} >> ${layout.conf}`, 'rndc reconfig'],
      };
  return { created: isNew ? [conf] : [], left: hasZone ? [recentUpdates, load] : [load] };
}
