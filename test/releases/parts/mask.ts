// Takes out what differs from run to run, and the sentences, which a release may reword.

const VARYING_TEXT = [
  [/(?!2020)2\d{3}-\d\d-\d\dT[\d:.]+Z/g, '<time>'],
  [/127\.0\.0\.1:\d+|(?<=-p )\d+/g, '<port>'],
  [/\/[^\s"']*dyndns-test-\w+/g, '<folder>'],
  [/(?<=removed\/)[^\s"]+/g, '<file>'],
  [/\b[A-Za-z\d]{28}\b/g, '<secret>'],
  [/\b\d+(?= 3600 600 1209600 60\b)/g, '<serial>'],
  [/\b\d+ 13 2 [\dA-F]{64}\b/gi, '<ds>'],
  [/\w+(?=\.zones\.catalog\.)/g, '<id>'],
];
const VARYING_FIELDS = ['serial', 'edited_serial', 'ms'];
const SENTENCES = ['message', 'detail', 'cure', 'error', 'warnings', 'namedConf', 'zoneFile'];
const GROWING_LISTS = ['warnings', 'created'];
const HEADERS = [
  ...['location', 'allow', 'www-authenticate', 'content-disposition'],
  ...['cache-control', 'x-content-type-options', 'referrer-policy'],
];
const LOG_MESSAGES = /^(request$|records |zone (added|removed|signed)$|device )/;

export function maskText(text) {
  return VARYING_TEXT.reduce((masked, [pattern, name]) => masked.replace(pattern, name), text);
}

/** A copy of JSON data in which a masked field keeps only its type. */
export function mask(value, name = '') {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value)) {
    const items = value.map((item) => mask(item, name));
    return GROWING_LISTS.includes(name) ? { listOf: atLeast(items) } : items;
  }
  if (typeof value === 'object')
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mask(item, key)]));
  if ([...VARYING_FIELDS, ...SENTENCES].includes(name)) return `<${typeof value}>`;
  return typeof value === 'string' ? maskText(value) : value;
}

/** A list that a later release may extend. In an array it may not. */
export function atLeast(names) {
  return Object.fromEntries(names.map((name) => [name, true]));
}

/** The records of a zone file, without its comments and alignment. */
export function zoneLines(text) {
  const lines = maskText(text).split('\n');
  return lines.filter((line) => /^[^;]/.test(line)).map((line) => line.replace(/\s+/g, ' '));
}

/** Log lines under names that stay the same when lines of other kinds come between them. */
export function logLines(lines) {
  const counts = {};
  const nameOf = ({ msg, zone }) => {
    const name = zone && msg !== 'request' ? `${msg}: ${zone}` : msg;
    counts[name] = (counts[name] ?? 0) + 1;
    return counts[name] > 1 ? `${name} (${counts[name]})` : name;
  };
  return Object.fromEntries(lines.map((line) => [nameOf(line), mask(line)]));
}

/** A reply's status, the headers that clients act on, and its lines in the log. */
export function outline({ status, headers, log }) {
  const names = status === 303 ? HEADERS : ['content-type', ...HEADERS];
  return {
    status,
    headers: {
      ...Object.fromEntries(names.map((name) => [name, headers[name]])),
      'retry-after': headers['retry-after']?.replace(/^\d+$/, '<seconds>'),
    },
    log: logLines(log.filter(({ msg }) => LOG_MESSAGES.test(msg))),
  };
}

export function isJson({ headers, text }) {
  return text !== '' && headers['content-type'].startsWith('application/json');
}
