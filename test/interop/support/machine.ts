import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { launch, PROJECT, run, temporaryFolder } from '../../support/processes.js';

const AS_ROOT = process.getuid() === 0 ? [] : ['sudo', '-n'];
const asRoot = (...words) => [[...AS_ROOT, ...words][0], [...AS_ROOT, ...words].slice(1)];

// The system's folders become copies that vanish with the machine. It ends when its input closes.
const BOOT = `set -e
mount -t tmpfs tmpfs "$1"
for folder in etc var usr; do
  mkdir "$1/$folder" "$1/$folder.work"
  mount -t overlay overlay -o "lowerdir=/$folder,upperdir=$1/$folder,workdir=$1/$folder.work" "/$folder"
done
mount -t tmpfs tmpfs /run
rm -rf /etc/dyndns /etc/systemd/system/dyndns.service /var/lib/dyndns
[ -e /usr/bin/node ] || [ -e /usr/local/bin/node ] || cp "$3" /usr/local/bin/node
install -m 755 "$2" /usr/local/sbin/systemctl
printf '#!/bin/sh\\nshift && dpkg -s "$@" >/dev/null\\n' >/usr/local/sbin/apt-get
chmod +x /usr/local/sbin/apt-get
ip link set lo up
read -r pid _ </proc/self/stat
mount -t proc proc /proc
echo "$pid"
read -r _`;

/**
 * A machine of the test's own, on which commands run as root. It has this one's packages, and its own
 * processes, loopback network and system folders.
 */
export async function startMachine() {
  const folder = temporaryFolder();
  const script = [
    'bash',
    '-c',
    BOOT,
    'boot',
    folder.path,
    join(import.meta.dirname, 'systemctl.sh'),
    process.execPath,
  ];
  const first = launch(
    ...asRoot('unshare', '--mount', '--net', '--pid', '--fork', '--kill-child', ...script),
    { keepsInput: true },
  );
  const pid = await first.until('it has booted', () => first.stdout.trim());
  const path = `/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:${dirname(process.execPath)}`;
  const environment = [
    `PATH=${path}`,
    ...Object.entries(process.env)
      .filter(([name]) =>
        /^(HOME|npm_config_(registry|userconfig|cache|cafile))$|_proxy$|^NODE_EXTRA/i.test(name),
      )
      .map((pair) => pair.join('=')),
    ...[
      'prefix=/usr/local',
      'prefer_offline=true',
      'audit=false',
      'fund=false',
      'update_notifier=false',
    ].map((each) => `npm_config_${each}`),
  ];
  const machine = {
    /** `online` keeps the real machine's network, for npm. */
    run(commands, { cwd = '/', online = false, input = undefined } = {}) {
      const spaces = ['--mount', '--pid', ...(online ? [] : ['--net'])];
      const shell = ['env', '-i', ...environment, 'bash', '-ec', `cd "$0"\n${commands}`, cwd];
      return run(...asRoot('nsenter', '--target', pid, ...spaces, ...shell), {
        input,
        timeout: 500_000,
      });
    },
    /** Runs commands that must succeed, and returns their output. */
    async ok(commands, options) {
      const { code, stdout, stderr } = await machine.run(commands, options);
      if (code !== 0) throw new Error(`${commands}\nended with ${code}\n${stdout}${stderr}`);
      return stdout;
    },
    write: (file, text) => machine.ok(`mkdir -p ${dirname(file)} && cat >${file}`, { input: text }),
    async stop() {
      first.child.stdin.end();
      await first.exited;
      folder.remove();
    },
  };
  return machine;
}

/** The shell commands of a page of the manual, in order: all, or those under one heading. */
export function commandsOf(page, heading = undefined) {
  const text = readFileSync(join(PROJECT, 'docs', page), 'utf8');
  const section = heading ? text.split(/^##+ /m).find((part) => part.startsWith(heading)) : text;
  const blocks = [...section.matchAll(/^ *```sh\n([^]*?)^ *```$/gm)].map(([, block]) => block);
  if (blocks.length === 0) throw new Error(`docs/${page} has no commands under ${heading}`);
  return blocks.join('');
}
