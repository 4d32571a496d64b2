import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { canonicalData } from '../../src/dns/record-data.js';
import { WireReader } from '../../src/dns/wire-reader.js';
import { readZoneFile } from '../../src/dns/zone-file/reader.js';
import { ENV } from './processes.js';

// No look-ups of outside names, and no checks of host names.
const OPTIONS = '-i none -k ignore -n ignore -m ignore -M ignore -S ignore -r ignore'.split(' ');
const RAW_HEADER_SIZE = 24;

function line({ name, ttl, type, data }) {
  const hex = Buffer.from(canonicalData(type, data), 'latin1').toString('hex');
  return `${name} ${ttl} ${type} ${hex}`;
}

/** BIND's raw format: a header, then each RRset with its owner and its data as on the wire. */
function decodeRaw(bytes) {
  const reader = new WireReader(bytes.toString('latin1'));
  const records = [];
  for (reader.bytes(RAW_HEADER_SIZE); reader.remaining > 0;) {
    const [, , type, , ttl, count] = [4, 2, 2, 2, 4, 4, 2].map((size) => reader.integer(size));
    const name = reader.name();
    for (let index = 0; index < count; index++) {
      records.push({ name, type, ttl, data: reader.bytes(reader.integer(2)) });
    }
  }
  return records;
}

/** What `named-compilezone` makes of a file: sorted `records` if it loads, and its `log`. */
export function readWithBind(text, { zone = 'example.test', files = {} } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'zone-'));
  try {
    for (const [name, content] of Object.entries({ ...files, 'main.zone': text })) {
      writeFileSync(join(cwd, name), content);
    }
    const args = [...OPTIONS, '-F', 'raw', '-o', 'out.raw', zone, 'main.zone'];
    const { error, status, stdout, stderr } = spawnSync('named-compilezone', args, {
      cwd,
      env: ENV,
    });
    if (error) throw error;
    const log = `${stdout}${stderr}`;
    if (status !== 0) return { log };
    return {
      log,
      records: decodeRaw(readFileSync(join(cwd, 'out.raw')))
        .map(line)
        .sort(),
    };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** The same from our reader, with `errors` and `warnings` as `path:line: message`. */
export function readWithOurs(text, { zone = 'example.test', files = {}, ...options } = {}) {
  const include = (path) => {
    if (!Object.hasOwn(files, path)) throw new Error(`there is no file ${path}`);
    return { path, text: files[path] };
  };
  const items = [
    ...readZoneFile({ path: 'main.zone', text }, { zone, include, ...options }),
  ].filter(Boolean);
  const messages = (wanted) =>
    items
      .filter(({ kind }) => kind === wanted)
      .map((item) => `${item.path}:${item.line}: ${item.message}`);
  const read = items.filter(({ kind }) => kind === 'record').map(({ record }) => record);
  // The reader leaves two things to its caller: duplicates, and that an RRset's last TTL wins.
  const rrset = ({ name, type, data }) => `${name} ${type} ${type === 46 ? data.slice(0, 2) : ''}`;
  const ttls = new Map(read.map((record) => [rrset(record), record.ttl]));
  const lines = read.map((record) => line({ ...record, ttl: ttls.get(rrset(record)) }));
  return {
    read,
    records: [...new Set(lines)].sort(),
    errors: messages('error'),
    warnings: messages('warning'),
  };
}
