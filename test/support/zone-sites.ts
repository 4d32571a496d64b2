import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { settingsText } from './gateway.js';
import { forTest } from './lifecycle.js';
import { startNamed } from './named.js';
import { dyndns } from './program.js';
import { initZones, json, linesOf } from './zone-commands.js';

export const CATALOG = 'catalog.invalid';

export async function builtinSite({ isServing = true } = {}) {
  const setup = await initZones({ catalog_zone: CATALOG });
  if (isServing) await setup.serve();
  return { ...setup, parent: 'dyn.test', folder: join(setup.cwd, 'data') };
}

export async function rndcSite() {
  const named = await forTest(startNamed({ options: 'allow-new-zones yes;' }));
  const folder = join(named.folder, 'added');
  mkdirSync(folder);
  const settings = {
    default_zone: 'example.test',
    catalog_zone: CATALOG,
    change_log: join(folder, 'changes.log'),
    rndc_zone_dir: folder,
    rndc_server: `127.0.0.1:${named.controlPort}`,
    rndc_key_file: join(named.folder, 'rndc.key'),
  };
  writeFileSync(join(named.folder, 'dyndns.cfg'), settingsText(named, settings));
  return {
    ...named,
    folder,
    parent: 'example.test',
    run: (words, options) => dyndns(words, { cwd: named.folder, ...options }),
    zone: (...words) => json(dyndns(['zone', ...words, '--json'], { cwd: named.folder })),
    stored: async (zone) => linesOf(await named.transfer(zone)),
  };
}
