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
import type { Logger } from 'pino';
import type { Settings } from '../config/keywords.js';
import { formatRecordData } from '../dns/record-data.js';
import { formatType } from '../dns/record.js';
import { describeCause } from '../errors/gateway-error.js';
import { countRRsets, rrsetChanges, type NameChange, type RRsetChange } from '../model/change.js';
import { droppedValues, isDevice } from '../model/device-records.js';
import type { AdminEvent, ChangeEvent, ChangeListener, RecordsEvent } from '../model/event.js';
import type { Principal } from '../model/principal.js';
import { hasAddress, type RRset } from '../model/rrsets.js';
import { Stamps } from '../model/stamps.js';
import type { DdnsOptions } from '../services/ddns/ddns.js';
import { printWarning } from './wiring.js';
import { forEachYielding } from '../util/yielding.js';

const DEFAULT_FILE = 'changes.log';
// Root may be writing in the service's folder, where a link could lead anywhere.
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NOFOLLOW;
const MAX_LISTED_LENGTH = 8192;
const MAX_VALUES = 10;
const MAX_VALUE_LENGTH = 300;

const DROPPED_WARNING = 'records were removed because replace_rr lists their type';

/** Who changed what, as one line of the log. */
interface Entry {
  readonly level: 'info' | 'warn';
  readonly fields: object;
  readonly msg: string;
}

/** Writes changes to the service's log, and to `change_log` if that is set. */
export function logChanges(settings: Settings, log: Logger): ChangeListener {
  const { change_log } = settings;
  return listener(
    settings,
    (message, fields) => log.warn(fields, message),
    (entry, { kind, principal }) => {
      // The schedule logs each host that it has expired.
      if (kind !== 'records' || principal.via !== 'schedule')
        log[entry.level](entry.fields, entry.msg);
      if (change_log !== undefined)
        appendChange(change_log, lineOf(entry), (failure) => log.error(failure));
    },
  );
}

/** A command has no log of its own. It uses `change_log`, else the data folder, else standard error. */
export function logCommandChanges(settings: Settings): ChangeListener {
  const { change_log, data_dir } = settings;
  return listener(settings, printWarning, (entry, event) => {
    const path = change_log ?? (existsSync(data_dir) ? join(data_dir, DEFAULT_FILE) : undefined);
    const line = lineOf(entry);
    // Scripts and cron jobs rely on the other commands writing only errors to standard error.
    const mayPrint = event.kind === 'zone' || (event.kind === 'records' && event.cause === 'edit');
    if (path !== undefined)
      appendChange(path, line, (failure) => console.error(`${failure}\n${line}`));
    else if (mayPrint && !process.stderr.isTTY) console.error(line);
  });
}

function listener(
  settings: Settings,
  warn: DdnsOptions['warn'],
  write: (entry: Entry, event: ChangeEvent) => void,
): ChangeListener {
  const stamps = new Stamps(settings);
  return (event) => {
    if (event.kind !== 'records') {
      write(adminEntry(event), event);
      return;
    }
    const { cause, changes, zone, outcome } = event;
    if (changes.length === 0 || cause === 'challenge' || cause === 'marker') return;
    const warnOfDropped = (change: NameChange) => {
      const removed = droppedValues(change, stamps);
      if (removed.length > 0 && outcome === 'applied')
        warn(DROPPED_WARNING, { host: change.name, zone, removed });
      return removed.length > 0;
    };
    const wasStatic = ({ before }: NameChange) =>
      settings.update_txt !== '' && hasAddress(before) && !isDevice(before, stamps);
    if (cause === 'delete' || cause === 'expire') void forEachYielding(changes, warnOfDropped);
    // When a device replaces its own address, the log line of its request is enough.
    if (cause === 'update' && !changes.filter(warnOfDropped).length && !changes.some(wasStatic))
      return;
    write(recordsEntry(event), event);
  };
}

function adminEntry({ kind, action, principal, ...rest }: AdminEvent): Entry {
  const { name, accounts, ...others } = { name: undefined, accounts: undefined, ...rest };
  const fields = {
    ...describePrincipal(principal),
    ...others,
    // The fields `account` and `key` say who has acted.
    ...(name && { [kind === 'device' ? kind : 'login']: name }),
    ...(accounts && { count: accounts.length, logins: listFirst(accounts, (each) => each) }),
  };
  return { level: 'info', fields, msg: `${kind} ${action}` };
}

function recordsEntry({ principal, zone, cause, outcome, changes }: RecordsEvent): Entry {
  // Devices wait meanwhile, so only the listed ones of a million changes are unpacked.
  const changed = changes.reduce((sum, change) => sum + countRRsets(change), 0);
  const rrsets = listFirst(rrsetChanges(changes), describeChange);
  const fields = { ...describePrincipal(principal), zone, cause, outcome, changed, rrsets };
  return outcome === 'unknown'
    ? { level: 'warn', fields, msg: 'records may have changed' }
    : { level: 'info', fields, msg: 'records changed' };
}

/** Describes as many items as fit a line of the log. */
function listFirst<T>(items: Iterable<T>, describeItem: (item: T) => object) {
  const listed: object[] = [];
  let length = 0;
  for (const item of items) {
    if (length >= MAX_LISTED_LENGTH) break;
    listed.push(describeItem(item));
    length += JSON.stringify(listed.at(-1)).length;
  }
  return listed;
}

function describePrincipal({ kind, name, via, client }: Principal): object {
  return { [kind === 'key' ? 'key' : 'account']: name || undefined, via, client };
}

function lineOf({ level, fields, msg }: Entry): string {
  return JSON.stringify({ level, time: new Date().toISOString(), ...fields, msg });
}

/**
 * The file is opened for each line, so it can be rotated at any time. The change has been made by now,
 * so a failure is only reported.
 */
function appendChange(path: string, line: string, report: (failure: string) => void): void {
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
