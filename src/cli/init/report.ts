import { join } from 'node:path';
import { isLoopback } from '../../backends/bind/ports.js';
import type { NameServer } from '../../backends/bind/zone-file.js';
import type { Settings } from '../../config/keywords.js';
import { formatEndpoint } from '../../dns/endpoint.js';
import type { GlobalOptions } from '../common/config-option.js';
import { programCommand, quote, shortPath } from '../common/shell-words.js';
import {
  consoleUrl,
  describeFirstAdmin,
  describeSignIn,
  type FirstAdmin,
  formatWelcome,
  listUrl,
  trialSteps,
} from '../guide/guide.js';
import { configuredUrl } from '../guide/urls.js';
import { DEBIAN, findLocalBind, formatOwnBindConf, keyFilesOf } from '../system/local-bind.js';
import { isInside } from '../system/service-access.js';
import type { InitRequest } from './options.js';

/** What `init` has created. */
export interface Setup {
  readonly request: InitRequest;
  readonly settings: Settings;
  readonly nameServers: readonly NameServer[];
  readonly zoneFile: { readonly path: string; readonly text: string };
  readonly created: readonly string[];
  readonly kept: readonly string[];
  readonly admin: FirstAdmin | undefined;
}

/** Says which files were written, and which were there before. */
export function describeFiles({ request, created, kept }: Setup): string {
  const server = request.server
    ? `the BIND at ${formatEndpoint(request.server)}`
    : 'a built-in BIND';
  const title = `Set up the zone ${request.zone} for ${server}:`;
  return listFiles(title, created.map(shortPath), kept.map(shortPath));
}

export function listFiles(title: string, created: readonly string[], kept: readonly string[]) {
  const lines = [...created.map((path) => `wrote ${path}`), ...kept.map((path) => `kept  ${path}`)];
  return [title, ...lines].join('\n  ');
}

/** The result of `init` as data, and as text that says what to do next. */
export async function reportSetup(
  setup: Setup,
  options: GlobalOptions,
): Promise<{ data: object; text: string }> {
  const { config, zone, server } = setup.request;
  const { data, paragraphs } = (server ? ownBindSteps : builtinSteps)(setup, options);
  const signIn = await reportConsole(setup, options);
  return {
    data: { config, zone, created: setup.created, kept: setup.kept, ...data, ...signIn.data },
    text: [describeFiles(setup), ...paragraphs, signIn.text].filter(Boolean).join('\n\n'),
  };
}

/** Where the console is, and how to sign in. */
export async function reportConsole(
  { settings, admin }: Pick<Setup, 'settings' | 'admin'>,
  options: GlobalOptions,
  base = configuredUrl(settings),
): Promise<{ data: object; text: string | undefined }> {
  const text = admin
    ? describeFirstAdmin(admin, { settings, base })
    : await describeSignIn(settings, { base, options });
  return { data: text === undefined ? {} : { console: consoleUrl(base), admin }, text };
}

function builtinSteps(setup: Setup, options: GlobalOptions) {
  const { settings, request } = setup;
  const base = configuredUrl(settings);
  const trial = trialSteps(settings, base);
  const list = listUrl(settings, { base, zone: request.zone });
  const paragraphs = [
    `Start the gateway and its BIND:\n  ${programCommand(options)} serve`,
    formatWelcome(settings, { base, options }) +
      (!trial && list ? `\nList the zone:\n  ${list}` : ''),
  ];
  if (trial) return { data: trial, paragraphs };
  return { data: { list }, paragraphs: [...paragraphs, describePublishing(setup)] };
}

/** What remains before resolvers find the zone. */
export function describePublishing(setup: Setup): string {
  const { settings, request, nameServers } = setup;
  const places = settings.builtin_listen;
  const servers = nameServers.map(({ name }) => name).join(' and ');
  return [
    'For the public to see the zone:',
    !request.server &&
      places.every(({ host }) => isLoopback(host)) &&
      `  - set builtin_listen to a public address; BIND now answers only at ${places.map(formatEndpoint).join(', ')}`,
    loopbackNote(setup),
    `  - delegate ${request.zone} to ${servers} in the zone above it`,
  ]
    .filter(Boolean)
    .join('\n');
}

function ownBindSteps(setup: Setup, options: GlobalOptions) {
  const { settings, request, zoneFile } = setup;
  const { zone, keyDir } = request;
  const layout = findLocalBind() ?? DEBIAN;
  const keyFiles = keyFilesOf(settings);
  const file = join(layout.zones, `${zone}.zone`);
  const namedConf = formatOwnBindConf(settings, zone, layout);
  const keyWords = keyFiles.map(quote).join(' ');
  const program = programCommand(options);
  const note = loopbackNote(setup);
  const paragraphs = [
    `1. Add these lines to ${layout.conf}. If BIND has the zone already, add only\n` +
      '   the includes, the grants and the key in allow-transfer, and skip step 2.',
    namedConf,
    note ? `For the public to see the zone:\n${note}` : '',
    `2. Give BIND the first zone file:\n  cp -n ${quote(zoneFile.path)} ${file} && chown ${layout.user}: ${file}`,
    zoneFile.text.trimEnd(),
    `3. Let BIND read the keys, and load it all:\n  chgrp ${layout.user} ${keyWords}\n  chmod 640 ${keyWords}\n  rndc reconfig`,
    layout === DEBIAN && !isInside('/etc/bind', keyDir)
      ? 'Where AppArmor is on, BIND reads keys only below /etc/bind: see --key-dir.'
      : '',
    settings.reload_command === undefined
      ? 'For a BIND on another machine, copy the files there, and set reload_command to a\n' +
        'command that copies keys_file again and runs rndc reconfig.'
      : '',
    `4. Test it, add a device, and start:\n  ${program} check\n  ${program} key add nas.${zone}\n  ${program} serve`,
  ];
  return { data: { namedConf, zoneFile: zoneFile.text }, paragraphs };
}

function loopbackNote({ nameServers, zoneFile, created }: Setup): string | undefined {
  const server = nameServers.find(({ addresses }) =>
    addresses.some(({ text }) => isLoopback(text)),
  );
  if (!server || !created.includes(zoneFile.path)) return undefined;
  return `  - before BIND first loads ${shortPath(zoneFile.path)}, give ${server.name} its public address there`;
}
