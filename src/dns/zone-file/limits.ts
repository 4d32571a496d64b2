import { GatewayError } from '../../errors/gateway-error.js';

/** The most that a zone file may hold, in bytes, with all that it includes and generates. */
export const MAX_ZONE_FILE_SIZE = 128 * 2 ** 20;

/** After this many errors the text is surely no zone file, and reading stops. */
export const MAX_ERRORS = 10_000;

const MAX_INCLUDE_DEPTH = 10;
const MAX_INCLUDES = 10_000;
const MAX_GENERATED_AT_ONCE = 1_000_000;
const MAX_GENERATED = 2_000_000;

/** Counts what one zone file uses, and throws `over-limit` before the work is done. */
export class Budget {
  private size = 0;
  private includes = 0;
  private generated = 0;

  addText(length: number): void {
    this.size += length;
    if (this.size <= MAX_ZONE_FILE_SIZE) return;
    throw new GatewayError(
      'over-limit',
      `the file, with all that it includes and generates, is over ${MAX_ZONE_FILE_SIZE / 2 ** 20} MiB`,
    );
  }

  addInclude(depth: number): void {
    if (depth > MAX_INCLUDE_DEPTH) {
      throw new GatewayError(
        'over-limit',
        `$INCLUDE is nested more than ${MAX_INCLUDE_DEPTH} levels deep`,
      );
    }
    if (++this.includes > MAX_INCLUDES) {
      throw new GatewayError('over-limit', `$INCLUDE is used more than ${MAX_INCLUDES} times`);
    }
  }

  addGenerated(count: number): void {
    if (count > MAX_GENERATED_AT_ONCE) {
      throw new GatewayError(
        'over-limit',
        `$GENERATE would make ${count} records, over the limit of ${MAX_GENERATED_AT_ONCE}`,
      );
    }
    this.generated += count;
    if (this.generated > MAX_GENERATED) {
      throw new GatewayError(
        'over-limit',
        `all $GENERATE lines together make more than ${MAX_GENERATED} records`,
      );
    }
  }
}
