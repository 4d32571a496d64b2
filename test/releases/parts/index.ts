import { api } from './api.js';
import { deviceCommands, setUp, sync, zoneCommands } from './commands.js';
import { adminConsole } from './console.js';
import { data } from './data.js';
import { faults } from './faults.js';
import { help } from './help.js';
import { rights } from './rights.js';
import { urls } from './urls.js';

/**
 * Each part uses a program in its own copy of what a release stored, and returns the answers by name.
 * A later release may add steps, but must not change what the earlier steps find.
 */
export const PARTS = {
  'device-commands': deviceCommands,
  'zone-commands': zoneCommands,
  'set-up': setUp,
  console: adminConsole,
  ...{ rights, help, sync, api, faults, urls, data },
};
