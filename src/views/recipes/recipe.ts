/** Marks where the secret goes. No recipe contains the real one. */
export const SECRET_PLACEHOLDER = 'YOUR_SECRET';

export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** What a recipe is filled in with. No value may need quoting in a shell or a settings file. */
export interface Setup {
  readonly scheme: 'http' | 'https';
  /** The gateway's name, with its port if it has one. */
  readonly server: string;
  /** The gateway's path without a final slash; empty at the root. */
  readonly path: string;
  readonly host: string;
  readonly user: string;
  /** How often a device with such a setting should repeat an unchanged address. */
  readonly repeatHours: number;
}

/** What to enter on a device. In `where` and `notes`, backticks mark code. */
export interface Instructions {
  readonly where: string;
  /** The device's form: values by label. */
  readonly fields?: Readonly<Record<string, string>>;
  /** Texts to paste, by where they go. */
  readonly files?: Readonly<Record<string, string>>;
  /** Seconds between repeats of an unchanged address. Absent if the device sets no address. */
  readonly repeats?: number | 'never';
  readonly notes: readonly string[];
}

/** How to point one kind of device at the gateway. */
export interface Recipe {
  readonly id: string;
  readonly name: string;
  instruct(setup: Setup): Instructions;
}

/** The URL of one of the gateway's routes. */
export function urlOf({ scheme, server, path }: Setup, route: string): string {
  return `${scheme}://${server}${path}${route}`;
}

/** The lines of a file, without those that a condition left out. */
export function lines(...all: (string | false)[]): string {
  return all.filter((line) => line !== false).join('\n');
}

/** Daily, or more often if a host would get fewer than four attempts before it expires. */
export function repeatHoursFor(expireAfterSeconds: number): number {
  if (expireAfterSeconds === 0) return 24;
  return Math.max(1, Math.min(24, Math.floor(expireAfterSeconds / 4 / HOUR)));
}
