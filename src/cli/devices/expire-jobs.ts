import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Name } from '../../dns/name.js';
import { contentLines } from '../../util/text-file.js';

// cron skips a file in its own folders whose name has a dot.
const CRON_NAME = /^[\w-]+$/;
const PLACES: readonly (readonly [folder: string, names: RegExp])[] = [
  ['/etc', /^crontab$/],
  ...['d', 'hourly', 'daily', 'weekly', 'monthly'].map(
    (kind) => [`/etc/cron.${kind}`, CRON_NAME] as const,
  ),
  ['/var/spool/cron/crontabs', /./],
  ['/var/spool/cron', /./],
  ['/etc/systemd/system', /\.service$/],
];

/** A file of cron or systemd on this machine that runs expire on the zone, as far as this user can see. */
export function findExpireJob(zone: Name): string | undefined {
  const runsExpire = ({ content }: { content: string }) =>
    /mode=expire|\/expire\b/.test(content) &&
    !content.includes('dry_run') &&
    content
      .toLowerCase()
      .split(/[^\w.-]+/)
      .some((word) => word === zone || word === `${zone}.`);
  return PLACES.flatMap(
    ([folder, names]) =>
      orNothing(() => readdirSync(folder))
        ?.filter((name) => names.test(name))
        .map((name) => join(folder, name)) ?? [],
  ).find((path) =>
    contentLines(orNothing(() => readFileSync(path, 'latin1')) ?? '').some(runsExpire),
  );
}

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
