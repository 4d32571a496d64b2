import {
  closeSync,
  constants,
  existsSync,
  fchownSync,
  openSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { Settings } from '../config/keywords.js';
import { formatRecordData } from '../dns/record-data.js';
import { formatType } from '../dns/record.js';
import { describeCause } from '../errors/causes.js';
import type { ChangeEvent, RRset, RRsetChange } from '../model/event.js';

const DEFAULT_FILE = 'changes.log';
// Root may be writing in the service's folder, where a link could lead anywhere.
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NOFOLLOW;
const MAX_LISTED_LENGTH = 8192;
const MAX_VALUES = 10;
const MAX_VALUE_LENGTH = 300;

/** Who changed what, as the fields of one log line. It lists the first RRsets, and counts all. */
export function changeFields(event: ChangeEvent): object {
  const { principal, zone } = event;
  const who = { account: principal.name, client: principal.client, zone };
  if ('device' in event) return { ...who, device: event.device };
  const { rrsets } = event;
  if (!rrsets) return who;
  const listed: object[] = [];
  let length = 0;
  let changed = 0;
  for (const change of rrsets) {
    changed++;
    if (length >= MAX_LISTED_LENGTH) continue;
    const entry = describeChange(change);
    listed.push(entry);
    length += JSON.stringify(entry).length;
  }
  return { ...who, changed, rrsets: listed };
}

/** The line as the gateway's own log has it. */
export function changeLine(event: ChangeEvent, fields: object): string {
  const time = new Date().toISOString();
  return JSON.stringify({ level: 'info', time, ...fields, msg: event.action });
}

/**
 * The file is opened for each line, so it can be rotated at any time. The change has been made by now,
 * so a failure is only reported.
 */
export function appendChange(path: string, line: string, report: (failure: string) => void): void {
  try {
    const isRootsNewFile = process.getuid?.() === 0 && !existsSync(path);
    const file = openSync(path, APPEND, 0o640);
    try {
      if (isRootsNewFile)
        fchownSync(file, statSync(dirname(path)).uid, statSync(dirname(path)).gid);
      writeFileSync(file, `${line}\n`);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    report(`Cannot log the change in ${path}: ${describeCause(error)}.`);
  }
}

/** A command has no log of its own. It uses `change_log`, else the data folder, else standard error. */
export function logCommandsChange({ change_log, data_dir }: Settings, event: ChangeEvent): void {
  const path = change_log ?? (existsSync(data_dir) ? join(data_dir, DEFAULT_FILE) : undefined);
  const line = changeLine(event, changeFields(event));
  if (path !== undefined)
    appendChange(path, line, (failure) => console.error(`${failure}\n${line}`));
  // Scripts rely on `host remove` writing only errors there.
  else if (!process.stderr.isTTY && !('device' in event)) console.error(line);
}

function describeChange({ name, type, before, after }: RRsetChange): object {
  return { name, type: formatType(type), before: describe(before), after: describe(after) };
}

function describe(rrset: RRset | undefined): object | null {
  if (!rrset) return null;
  const { type, ttl, values } = rrset;
  const texts = values.slice(0, MAX_VALUES).map((data) => {
    const text = formatRecordData(type, data);
    return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
  });
  return { ttl, values: values.length > MAX_VALUES ? [...texts, '…'] : texts };
}
