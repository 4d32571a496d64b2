import type { Command } from 'commander';
import type { GlobalOptions } from '../common/config-option.js';

// Only the descriptions load with the program; each command's code loads when it runs.

const DRY_RUN = ['--dry-run', 'only show what would change'] as const;

/** `dyndns record` */
export function addRecordCommand(program: Command, globals: () => GlobalOptions): void {
  const record = program.command('record').description('show and change any record');
  record
    .command('list [name]')
    .description('show the records at and below a name, or those of all zones')
    .option('--type <type>', 'only those of this type')
    .option('--search <text>', 'only those whose name or data has this text; * stands for anything')
    .option('--dnssec', 'also the DNSSEC records')
    .action(async (name: string | undefined, options: object) =>
      (await import('./list.js')).listRecords(name, { ...globals(), ...options }),
    );

  const editing = (action: 'add' | 'set' | 'delete', usage: string, description: string) => {
    const command = record.command(`${action} ${usage}`).description(description);
    if (action !== 'delete')
      command.option('--ttl <time>', 'such as 300 or 1h (default: as it is, or record_ttl)');
    command
      .option('--ptr', 'also update the PTR record of each address')
      .option('--zone <zone>', 'the zone to change (default: the one that serves the name)')
      .option(...DRY_RUN)
      .action(async (name: string, type: string | undefined, data: string[], options: object) =>
        (await import('./edit.js')).editRecords(
          { action, name, type, data },
          { ...globals(), ...options },
        ),
      );
  };
  editing('add', '<name> <type> <data...>', "add values, as in: add @ MX '10 mail'");
  editing('set', '<name> <type> <data...>', 'replace all values of a type at a name');
  editing('delete', '<name> [type] [data...]', 'delete some values, a type, or all at a name');
}

/** `dyndns zone export`, `apply` and `sync` */
export function addZoneContentCommands(zone: Command, globals: () => GlobalOptions): void {
  zone
    .command('export <zone>')
    .description('print the zone as a zone file')
    .action(async (name: string) => (await import('./list.js')).exportZone(name, globals()));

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
        (value, earlier: string[] | undefined) => [...(earlier ?? []), value],
      );
  applying(
    'apply <zone> <file>',
    'make the zone match a zone file, or standard input for -',
  ).action(async (name: string, file: string, options: object) => {
    const { applyFile } = await import('./apply.js');
    process.exitCode = await applyFile(name, file, { ...globals(), ...options });
  });
  applying('sync [zone...]', 'make zones match the database of sql_url').action(
    async (names: string[], options: object) => {
      const { syncZones } = await import('./sync.js');
      process.exitCode = await syncZones(names, { ...globals(), ...options });
    },
  );
}
