#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { KEYWORD_NAMES, KEYWORDS } from '../config/keywords.js';
import type { GlobalOptions } from './common/config-option.js';
import { describeFailure, EXIT_USAGE } from './common/failure.js';
import { failOnIncompleteOutput } from './common/output.js';

const MODES_HELP = `
Modes, as name=value arguments (the parameters of the URLs):
  dyndns mode=view host=nas.example.org
  dyndns mode=update host=nas.example.org ip=192.0.2.10
  dyndns mode=delete host=nas.example.org
  dyndns mode=list domain=example.org
  dyndns mode=expire domain=example.org [dry_run=1]

Exit code: 0 success, 1 failure or DNS failure, 2 bad usage or settings,
3 a difference that --dry-run --exit-code found.`;

function settingsHelp(): string {
  const lines = KEYWORD_NAMES.map((name) => {
    const { description, default: value } = KEYWORDS[name];
    return `  ${`${name} = ${value}`.trimEnd()}\n      ${description}`;
  });
  return `\nSettings and their defaults (in dyndns.cfg, or as DYNDNS_<KEYWORD>):\n${lines.join('\n')}`;
}

/**
 * Calls a command's function with the arguments and all options; it may return an exit code. Each
 * is loaded when it runs, so that a cron job does not wait for the HTTP server's code.
 */
function run(load: () => Promise<(...args: never[]) => unknown>) {
  return async function (this: Command) {
    const args = [...(this.processedArgs as unknown[]), this.optsWithGlobals()];
    const exitCode = await (await load())(...(args as never[]));
    if (typeof exitCode === 'number') process.exitCode = exitCode;
  };
}

const DRY_RUN = ['--dry-run', 'only show what would change'] as const;

/** For an option that may be repeated. */
const collect = (value: string, earlier: string[] = []) => [...earlier, value];

function nameServerOption(byDefault: string) {
  return [
    '--name-server <name[=address]>',
    `one of the zone's NS records; may be repeated (default: ${byDefault})`,
    collect,
  ] as const;
}

function createProgram(): Command {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const program = new Command('dyndns')
    .description(
      'Keeps DNS names pointing at changing addresses, by signed updates to your DNS server.',
    )
    .version((JSON.parse(manifest) as { version: string }).version)
    .usage('[options] <command> | mode=MODE name=value...')
    .option('-c, --config <file>', 'settings file (default: ./dyndns.cfg, /etc/dyndns/dyndns.cfg)')
    .option('--no-config', 'read no settings file')
    .option('--json', 'print data as JSON')
    .configureHelp({ showGlobalOptions: true })
    .addHelpText('after', `${MODES_HELP}\n${settingsHelp()}`)
    .helpCommand(true)
    .showHelpAfterError('Add --help to see the options of the command.')
    .exitOverride();
  const globals = () => program.opts<GlobalOptions>();

  program.argument('[name=value...]').action(async (pairs: string[]) => {
    if (pairs.length === 0) program.help({ error: true });
    const commands = [...program.commands.map((command) => command.name()), 'help'];
    const { runModeCommand } = await import('./mode.js');
    process.exitCode = await runModeCommand(pairs, { ...globals(), commands });
  });
  program
    .command('serve')
    .description('run the gateway')
    .option('--init', 'first run init if there are no settings, and print what to try')
    .action(run(async () => (await import('./serve.js')).serve));
  program
    .command('init')
    .description('write settings and keys for a built-in BIND, or for your own')
    .option('--zone <zone>', "the zone for your devices' names (default: dyn.test, for a trial)")
    .option('--dns-server <server>', 'your own BIND, as host or host:port')
    .option('--dns-listen <addresses>', 'where the built-in BIND answers (default: loopback)')
    .option(...nameServerOption('ns.ZONE'))
    .option('--key-dir <folder>', 'where the key files go, such as /etc/bind/dyndns')
    .option('--url <base>', "the gateway's URL as devices reach it, for public_url")
    .option(
      '--service',
      'as root: set up a systemd service under its own user, with new or existing settings',
    )
    .action(async (options: { service?: boolean }) => {
      const all = { ...globals(), ...options };
      if (options.service) await (await import('./init/service.js')).initService(all);
      else await (await import('./init/init.js')).init(all);
    });
  program
    .command('check [host]')
    .description('test the set-up step by step, changing nothing')
    .option('--secret-stdin', "read the host's secret from a prompt or standard input")
    .option('--user <name>', "the host's key or account, if it is not named after the host")
    .action(run(async () => (await import('./check/check.js')).check));

  program
    .command('status [zone]')
    .description('show each host with its last check-in, its expiry, and its key or account')
    .option(
      '--silent-for <time>',
      'show only hosts that have not checked in for this long, such as 2d, and exit 1 if there are any',
    )
    .action(run(async () => (await import('./devices/status.js')).status));
  program
    .command('host')
    .description('manage devices, with their logins and records')
    .command('remove <host>')
    .description('remove a device: its key, its own accounts, and its records')
    .option('--dry-run', 'only list what would be removed')
    .option('--yes', 'do not ask for confirmation')
    .action(run(async () => (await import('./devices/remove.js')).removeHost));
  program
    .command('device')
    .description('change what is stored about a device')
    .command('set <name>')
    .description('change a device, named by its account, its key or one of its hosts')
    .option(
      '--silent-after <limit>',
      'report it after this much silence: a time such as 2h, auto, never, or default for the setting',
    )
    .action(run(async () => (await import('./devices/set.js')).setDevice));

  const record = program.command('record').description('show and change any record');
  record
    .command('list [name]')
    .description('show the records at and below a name, or those of all zones')
    .option('--type <type>', 'only those of this type')
    .option('--search <text>', 'only those whose name or data has this text; * stands for anything')
    .option('--dnssec', 'also the DNSSEC records')
    .action(run(async () => (await import('./records/list.js')).listRecords));

  const editing = (action: 'add' | 'set' | 'delete', usage: string, description: string) => {
    const command = record.command(`${action} ${usage}`).description(description);
    if (action !== 'delete')
      command.option('--ttl <time>', 'such as 300 or 1h (default: as it is, or record_ttl)');
    command
      .option('--ptr', 'also update the PTR record of each address')
      .option('--zone <zone>', 'the zone to change (default: the one that serves the name)')
      .option(...DRY_RUN)
      .action(run(async () => (await import('./records/edit.js')).editRecords.bind(null, action)));
  };
  editing('add', '<name> <type> <data...>', "add values, as in: add @ MX '10 mail'");
  editing('set', '<name> <type> <data...>', 'replace all values of a type at a name');
  editing('delete', '<name> [type] [data...]', 'delete some values, a type, or all at a name');

  program
    .command('history [name]')
    .description('show who changed what, and which requests failed, newest first')
    .option('--zone <zone>', 'only the events in this zone')
    .option('--account <name>', 'only those by or about this account or key')
    .option(
      '--since <time>',
      'only those since a span such as 2d, or a time such as 2026-03-01T14:00Z',
    )
    .option('--failed', 'only what was refused, has failed or is unsure')
    .option('--limit <count>', 'the most events (default: 50)')
    .option('--event <id>', 'one event, with all of its changes')
    .option('--csv', 'print a spreadsheet, with a row for each changed RRset')
    .action(run(async () => (await import('./history/history.js')).showHistory));

  program
    .command('undo [id...]')
    .description("put back the old values of an event, or of a zone's changes since a time")
    .option('--zone <zone>', 'with --since: the zone to take back')
    .option('--since <time>', 'a span such as 2h, or a time such as 2026-03-01T14:00Z')
    .option('--skip-changed', 'leave the RRsets that were changed afterwards, and undo the rest')
    .option(...DRY_RUN)
    .action(run(async () => (await import('./history/undo.js')).undo));

  program
    .command('notify')
    .description('manage notifications')
    .command('test')
    .description('send a test message to each target of the setting notify')
    .action(run(async () => (await import('./history/notify.js')).testNotifications));

  const zone = program.command('zone').description('manage whole zones');
  const zones = () => import('./zone.js');
  zone
    .command('list')
    .description('show the zones')
    .action(run(async () => (await zones()).listZones));
  zone
    .command('status <zone>')
    .description("show a zone's serial, counts, name servers and DS records")
    .action(run(async () => (await zones()).showZone));
  zone
    .command('add <zone>')
    .description('create a zone, delegate it in its parent, and enter it in the catalog')
    .option(...nameServerOption('those of your other zones'))
    .option('--dnssec', 'sign it too')
    .action(run(async () => (await zones()).addZone));
  zone
    .command('remove <zone>')
    .description('save the records and the DNSSEC key of a zone, and remove the zone')
    .option('--force', 'even if it has records')
    .action(run(async () => (await zones()).removeZone));
  zone
    .command('restore <zone>')
    .description('bring back a removed zone, with its records and its DNSSEC key')
    .option(...DRY_RUN)
    .action(run(async () => (await zones()).restoreZone));
  zone
    .command('sign <zone>')
    .description('sign a zone of the built-in BIND with DNSSEC, and print the DS for the registrar')
    .action(run(async () => (await zones()).signZone));
  zone
    .command('export <zone>')
    .description('print the zone as a zone file')
    .action(run(async () => (await import('./records/list.js')).exportZone));

  const applying = (usage: string, description: string) =>
    zone
      .command(usage)
      .description(description)
      .option(...DRY_RUN)
      .option('--exit-code', 'with --dry-run: exit with 3 if there is a difference')
      .option('--force', 'ignore the safety limits')
      .option('--devices', 'also restore devices that are in the source but not in the zone')
      .option(
        '--ignore <name[:type]>',
        'do not change these records; may contain *, and may be repeated',
        collect,
      );
  applying(
    'apply <zone> <file>',
    'make the zone match a zone file, or standard input for -',
  ).action(run(async () => (await import('./records/apply.js')).applyFile));
  applying('sync [zone...]', 'make zones match the database of sql_url').action(
    run(async () => (await import('./records/sync.js')).syncZones),
  );

  const key = program.command('key').description("manage the devices' keys in keys_file");
  const keys = () => import('./key/key.js');
  const urlOption = [
    '--url <base>',
    "the gateway's URL as the device reaches it (default: public_url)",
  ] as const;
  key
    .command('add <host>')
    .description("make a key for a host and the names below it, and print the device's URL")
    .option(...urlOption)
    .action(run(async () => (await keys()).addKey));
  key
    .command('rotate <host>')
    .description("give a host's key a new secret")
    .option(...urlOption)
    .action(run(async () => (await keys()).rotateKey));
  key
    .command('remove <host>')
    .description("remove a host's key")
    .action(run(async () => (await keys()).removeKey));
  key
    .command('list [host]')
    .description('show the keys, or those at and below a name, without their secrets')
    .action(run(async () => (await keys()).listKeys));

  const user = program.command('user').description('manage the accounts in users_file');
  const users = () => import('./user/user.js');
  const passwordOption = [
    '--password-stdin',
    'read the password from a prompt or standard input, rather than generate one',
  ] as const;
  const mailOption = ['--mail <address>', 'where its notifications go'] as const;
  const roleHelp =
    'device, editor (may change any record at its names) or admin (may do everything; needs no patterns)';
  user
    .command('add <name> [pattern...]')
    .description("add an account for hosts such as nas.example.org or '*.home.example.org'")
    .option('--role <role>', `${roleHelp} (default: device)`)
    .option(...mailOption)
    .option(...passwordOption)
    .option(...urlOption)
    .action(run(async () => (await users()).addUser));
  user
    .command('set <name> [pattern...]')
    .description("replace an account's hosts, role or mail address, and keep its password")
    .option('--role <role>', roleHelp)
    .option(...mailOption)
    .option('--no-mail', 'remove its mail address')
    .action(run(async () => (await users()).setUser));
  user
    .command('import <file>')
    .description(
      'add the accounts of a CSV file with the columns name and hosts, and optionally password, role and mail',
    )
    .action(run(async () => (await import('./user/import.js')).importUsers));
  user
    .command('passwd <name>')
    .description('give an account a new password')
    .option(...passwordOption)
    .option(...urlOption)
    .action(run(async () => (await users()).changePassword));
  user
    .command('remove <name>')
    .description('remove an account')
    .action(run(async () => (await users()).removeUser));
  user
    .command('list')
    .description('show the accounts with their roles, hosts and mail addresses')
    .action(run(async () => (await users()).listUsers));
  return program;
}

failOnIncompleteOutput();
try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else {
    const { message, exitCode } = describeFailure(error);
    console.error(message);
    process.exitCode = exitCode;
  }
}
