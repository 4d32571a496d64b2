import { badRecord } from '../bad-record.js';
import { encodeInteger, type Field, type FieldInput } from './field.js';

// RFC 1876, 2: angles are thousandths of an arc second, and lengths are centimetres.
const ZERO_ANGLE = 2 ** 31;
const DEGREE = 3_600_000;
const MINUTE = 60_000;
const ZERO_ALTITUDE = 10_000_000;
const MAX_EXTENT = 9_000_000_000;
const EXTENTS = [
  { label: 'size', fallback: 0x12 },
  { label: 'horizontal precision', fallback: 0x16 },
  { label: 'vertical precision', fallback: 0x13 },
];

interface Axis {
  readonly label: string;
  readonly maxDegrees: number;
  readonly positive: string;
  readonly negative: string;
}

const LATITUDE: Axis = { label: 'latitude', maxDegrees: 90, positive: 'N', negative: 'S' };
const LONGITUDE: Axis = { label: 'longitude', maxDegrees: 180, positive: 'E', negative: 'W' };

function parseAngle(input: FieldInput, { label, maxDegrees, positive, negative }: Axis): number {
  input.label = label;
  const words = [input.word()];
  while (words.length < 4 && !/^[a-z]/i.test(words.at(-1) ?? '')) words.push(input.word());
  const text = words.join(' ');
  const match = /^(\d+)(?: (\d+)(?: (\d+(?:\.\d{0,3})?|\.\d{1,3}))?)? (\w)$/.exec(text) ?? [];
  const [, degrees, minutes = 0, seconds = 0, side = ''] = match;
  const angle =
    Number(degrees) * DEGREE + Number(minutes) * MINUTE + Math.round(Number(seconds) * 1000);
  const sign = { [positive]: 1, [negative]: -1 }[side];
  if (!sign || Number(minutes) >= 60 || Number(seconds) >= 60 || angle > maxDegrees * DEGREE) {
    const form = `up to ${maxDegrees} degrees, minutes, seconds, and ${positive} or ${negative}`;
    throw input.refuse(text, `is not ${form}`);
  }
  return ZERO_ANGLE + sign * angle;
}

function formatAngle(value: number, { label, maxDegrees, positive, negative }: Axis): string {
  const angle = Math.abs(value - ZERO_ANGLE);
  if (angle > maxDegrees * DEGREE) throw badRecord(`the ${label} is out of range`);
  const minutes = Math.floor((angle % DEGREE) / MINUTE);
  const seconds = ((angle % MINUTE) / 1000).toFixed(3);
  // Zero is S and W, as PowerDNS prints it.
  const side = value > ZERO_ANGLE ? positive : negative;
  return `${Math.floor(angle / DEGREE)} ${minutes} ${seconds} ${side}`;
}

function parseLength(input: FieldInput, range: { min: number; max: number }): number {
  const text = input.word();
  const metres = /^([-+]?(?:\d+(?:\.\d{0,2})?|\.\d{1,2}))m?$/.exec(text)?.[1];
  const length = Math.round(Number(metres) * 100);
  if (length >= range.min && length <= range.max) return length;
  const bounds = `${formatLength(range.min)} to ${formatLength(range.max)}`;
  throw input.refuse(text, `is not a length from ${bounds}`);
}

function formatLength(centimetres: number): string {
  return `${(centimetres / 100).toFixed(2)}m`;
}

/** One digit and a power of ten. Like BIND, this cuts off further digits. */
function parseExtent(input: FieldInput): number {
  const digits = String(parseLength(input, { min: 0, max: MAX_EXTENT }));
  return Number(digits[0]) * 16 + digits.length - 1;
}

function formatExtent(byte: number): string {
  const [digit, exponent] = [byte >> 4, byte & 15];
  if (digit > 9 || exponent > 9) throw badRecord('a size or precision is out of range');
  return formatLength(digit * 10 ** exponent);
}

/** All of a LOC record, whose parts have another order on the wire than in text. */
export const location: Field = {
  parse(input) {
    const angles = [parseAngle(input, LATITUDE), parseAngle(input, LONGITUDE)];
    input.label = 'altitude';
    const altitude = parseLength(input, { min: -ZERO_ALTITUDE, max: 2 ** 32 - 1 - ZERO_ALTITUDE });
    const extents = EXTENTS.map(({ label, fallback }) => {
      input.label = label;
      return input.peek() === undefined ? fallback : parseExtent(input);
    });
    const position = [...angles, altitude + ZERO_ALTITUDE].map((part) => encodeInteger(part, 4));
    return String.fromCharCode(0, ...extents) + position.join('');
  },
  format(reader) {
    if (reader.integer(1) !== 0) throw badRecord('the version is not 0');
    const extents = EXTENTS.map(() => formatExtent(reader.integer(1)));
    const angles = [LATITUDE, LONGITUDE].map((axis) => formatAngle(reader.integer(4), axis));
    return [...angles, formatLength(reader.integer(4) - ZERO_ALTITUDE), ...extents].join(' ');
  },
};
