import {
  MAIL_RULE,
  parseMailAddress,
  parseSilenceLimit,
  SILENCE_RULE,
  type SilenceLimit,
} from '../../config/history-values.js';

interface Values {
  mail: string;
  silentAfter: SilenceLimit;
}

export type FieldKey = keyof Values;

/** What is stored about a login as `name=value`, besides its rights. */
export type Fields = { readonly [Key in FieldKey]?: Values[Key] | undefined };

/** `null` removes a field. One that is not given stays. */
export type FieldChange = { readonly [Key in FieldKey]?: Values[Key] | null | undefined };

/** The fields of a device, whether its login is an account or a key. */
export type DeviceChange = Pick<FieldChange, 'silentAfter'>;

interface Definition<Value> {
  readonly name: string;
  readonly rule: string;
  readonly parse: (text: string) => Value | undefined;
  /** The result has no space, comma or `#`, which end a field. */
  readonly format: (value: Value) => string;
}

export const FIELDS: { readonly [Key in FieldKey]: Definition<Values[Key]> } = {
  mail: { name: 'mail', rule: MAIL_RULE, parse: parseMailAddress, format: String },
  silentAfter: {
    name: 'silent_after',
    rule: SILENCE_RULE,
    parse: parseSilenceLimit,
    format: formatSilenceLimit,
  },
};

const KEYS = Object.keys(FIELDS) as FieldKey[];
const UNITS = Object.entries({ d: 86_400, h: 3600, m: 60 });

/** As it is typed, such as `2h`. */
export function formatSilenceLimit(limit: SilenceLimit): string {
  if (typeof limit === 'string') return limit;
  const [unit, size] = UNITS.find(([, size]) => limit % size === 0) ?? ['s', 1];
  return `${limit / size}${unit}`;
}

/** Which field a word such as `mail=…` is, if any. */
export function fieldKeyOf(word: string): FieldKey | undefined {
  const name = /^(\w+)=/.exec(word)?.[1]?.toLowerCase();
  return KEYS.find((key) => FIELDS[key].name === name);
}

/** Adds the word's value to `fields`, or returns the fault. That never quotes the word. */
export function readField(fields: Fields, key: FieldKey, word: string): string | undefined {
  const { name, rule, parse } = FIELDS[key];
  if (fields[key] !== undefined) return `${name} is there twice`;
  const value = parse(word.slice(name.length + 1));
  if (value === undefined) return `${name} must be ${rule}`;
  Object.assign(fields, { [key]: value });
  return undefined;
}

/** The words for the fields that have a value. */
export function formatFields(fields: FieldChange): string[] {
  return KEYS.flatMap((key) => formatField(key, fields[key] ?? undefined) ?? []);
}

function formatField<Key extends FieldKey>(key: Key, value: Values[Key] | undefined) {
  return value === undefined ? undefined : `${FIELDS[key].name}=${FIELDS[key].format(value)}`;
}

/** Why a value would not be read back as it is written, if one would not. */
export function findFieldsFault(change: FieldChange): string | undefined {
  return formatFields(change)
    .map((word) => readField({}, fieldKeyOf(word) as FieldKey, word))
    .find(Boolean);
}

/** Those words that the change does not name stay as they are. */
export function changeFields(words: readonly string[], change: FieldChange): string[] {
  const kept = words.filter((word) => {
    const key = fieldKeyOf(word);
    return key === undefined || change[key] === undefined;
  });
  return [...kept, ...formatFields(change)];
}
