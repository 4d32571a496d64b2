import type { Command } from 'commander';
import type { GlobalOptions } from '../common/config-option.js';

/** `dyndns zone`. Only the descriptions load with the program; each command's code loads when it runs. */
export function addZoneCommand(program: Command, globals: () => GlobalOptions): Command {
  const zone = program.command('zone').description('manage whole zones');
  const zones = () => import('./zone.js');
  zone
    .command('list')
    .description('show the zones')
    .action(async () => (await zones()).listZones(globals()));
  zone
    .command('status <zone>')
    .description("show a zone's serial, counts, name servers and DS records")
    .action(async (name: string) => (await zones()).showZone(name, globals()));
  zone
    .command('add <zone>')
    .description('create a zone, delegate it in its parent, and enter it in the catalog')
    .option(
      '--name-server <name[=address]>',
      "one of the zone's NS records; may be repeated (default: those of your other zones)",
      (value, earlier: string[] | undefined) => [...(earlier ?? []), value],
    )
    .option('--dnssec', 'sign it too')
    .action(async (name: string, options: object) =>
      (await zones()).addZone(name, { ...globals(), ...options }),
    );
  zone
    .command('remove <zone>')
    .description('save the records of a zone in a file, and remove the zone')
    .option('--force', 'even if it has records')
    .action(async (name: string, options: object) =>
      (await zones()).removeZone(name, { ...globals(), ...options }),
    );
  zone
    .command('sign <zone>')
    .description('sign a zone of the built-in BIND with DNSSEC, and print the DS for the registrar')
    .action(async (name: string) => (await zones()).signZone(name, globals()));
  return zone;
}
