import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from '../../backends/bind/zone-marks.js';
import { serverOf, usesBuiltinServer } from '../../config/consistency.js';
import type { Settings } from '../../config/keywords.js';
import { parseZoneName, type Name } from '../../dns/name.js';
import { ascending } from '../../util/yielding.js';

// A zone's name is in lower case, so no part of it can be mistaken for the time.
const FILE_NAME = /^(.+)\.(\d{8}T\d{9}Z)\.zone$/;
const ID_FIELDS = /^(....)(..)(..)T(..)(..)(..)(...)Z$/;

/** What one removal has saved of a zone. */
export interface SavedZone {
  readonly zone: Name;
  /** The time of the removal, as the files' names have it. */
  readonly id: string;
  readonly removedAt: number;
  readonly file: string;
  /** It exists only if the built-in BIND signed the zone. */
  readonly keyFolder: string;
}

/** The folder in which one server's removed zones are saved. */
export class SavedZones {
  private constructor(
    readonly folder: string,
    private readonly prefix: string,
  ) {}

  static inDataFolder(dataDir: string): SavedZones {
    return new SavedZones(join(dataDir, 'removed'), '');
  }

  static besideZoneFiles(folder: string): SavedZones {
    return new SavedZones(folder, 'removed.');
  }

  /** The files need not exist. */
  at(zone: Name, id: string): SavedZone {
    const path = join(this.folder, `${this.prefix}${zone}.${id}`);
    const removedAt = Date.parse(id.replace(ID_FIELDS, '$1-$2-$3T$4:$5:$6.$7Z'));
    return { zone, id, removedAt, file: `${path}.zone`, keyFolder: `${path}.dnssec` };
  }

  find(zone: Name, id: string | undefined): SavedZone | undefined {
    return id && existsSync(this.at(zone, id).file) ? this.at(zone, id) : undefined;
  }

  /** The newest copy of each zone. */
  newest(): Map<Name, SavedZone> {
    const copies = filesIn(this.folder).flatMap((file) => {
      const [, name = '', id = ''] = FILE_NAME.exec(file) ?? [];
      const zone = parseZoneName(name.slice(this.prefix.length));
      return zone && name === this.prefix + zone ? this.at(zone, id) : [];
    });
    const dated = copies.filter(({ removedAt }) => !Number.isNaN(removedAt));
    return new Map(dated.sort((a, b) => ascending(a.id, b.id)).map((copy) => [copy.zone, copy]));
  }
}

export function idOfRemoval(time: number): string {
  return new Date(time).toISOString().replace(/[-:.]/g, '');
}

/** The newest copy of each zone that is saved at its own server, with the latest removal first. */
export function allSavedZones(settings: Settings): SavedZone[] {
  const { data_dir, rndc_zone_dir } = settings;
  const builtin = usesBuiltinServer(settings) ? SavedZones.inDataFolder(data_dir).newest() : [];
  const own = rndc_zone_dir === undefined ? [] : SavedZones.besideZoneFiles(rndc_zone_dir).newest();
  return [
    ...[...builtin.values()].filter(({ zone }) => serverOf(settings, zone) === 'builtin'),
    ...[...own.values()].filter(({ zone }) => typeof serverOf(settings, zone) === 'object'),
  ].sort((a, b) => b.removedAt - a.removedAt);
}
