import { dirname, isAbsolute, join } from 'node:path';
import type { Settings } from '../../config/keywords.js';
import type { Name } from '../../dns/name.js';
import { MAX_ZONE_FILE_SIZE, readZoneFile } from '../../dns/zone-file/reader.js';
import { GatewayError } from '../../errors/gateway-error.js';
import { isRecordError } from '../../model/problem.js';
import { ZoneSource } from '../../services/records/zone-source.js';
import { readStandardInput, readTextFile } from '../../util/text-file.js';

const LIMIT = { maxBytes: MAX_ZONE_FILE_SIZE };

/** Reads a zone file, or standard input for `-`, with the files that it includes. */
export async function readSourceFile(
  zone: Name,
  file: string,
  { record_ttl }: Settings,
): Promise<ZoneSource> {
  const source =
    file === '-'
      ? { path: 'standard input', text: await readStandardInput(LIMIT) }
      : { path: file, text: readTextFile(file, LIMIT) };
  const include = (named: string, from: string) => {
    const path = isAbsolute(named) ? named : join(dirname(from), named);
    return { path, text: readTextFile(path, LIMIT) };
  };
  try {
    return await ZoneSource.read(zone, () =>
      readZoneFile(source, { zone, defaultTtl: record_ttl, include }),
    );
  } catch (error) {
    if (!isRecordError(error)) throw error;
    throw new GatewayError('usage', `${error.message}\nNothing was changed.`);
  }
}
