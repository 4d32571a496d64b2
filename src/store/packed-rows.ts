// Thousands of rows that are copied to the store's thread at once stay in both heaps long after they are
// written, which takes over 15 MB more. So they travel as text in shared memory, and are read a few at a time.

/** Rows that all have the same fields. */
export interface PackedRows<Row> {
  readonly fields: readonly (keyof Row)[];
  /** Each is a JSON array with an array of values for each row. */
  readonly pieces: readonly Uint8Array[];
}

const ROWS_PER_PIECE = 64;
const FIRST_SIZE = 4 * 2 ** 20;

/** A list of rows that is packed as it grows. Once it is cleared, it uses the same memory again. */
export class RowPacker<Row extends object> {
  length = 0;
  private fields: (keyof Row)[] | undefined;
  private pieces: Uint8Array[] = [];
  private loose: Row[] = [];
  private memory = Buffer.alloc(0) as Buffer;
  private used = 0;

  push(row: Row): void {
    this.length++;
    if (this.loose.push(row) === ROWS_PER_PIECE) this.packLoose();
  }

  packed(): PackedRows<Row> {
    if (this.loose.length > 0) this.packLoose();
    return { fields: this.fields ?? [], pieces: this.pieces };
  }

  /** Only once nothing reads the packed rows any more. */
  clear(): this {
    [this.length, this.pieces, this.loose, this.used] = [0, [], [], 0];
    return this;
  }

  private packLoose(): void {
    const fields = (this.fields ??= Object.keys(this.loose[0] ?? {}) as (keyof Row)[]);
    const values = this.loose.splice(0).map((row) => fields.map((field) => row[field]));
    this.pieces.push(this.write(JSON.stringify(values)));
  }

  private write(text: string): Uint8Array {
    const size = Buffer.byteLength(text);
    if (this.used + size > this.memory.length) {
      this.memory = Buffer.from(
        new SharedArrayBuffer(Math.max(FIRST_SIZE, 2 * (this.used + size))),
      );
      this.used = 0;
    }
    const start = this.used;
    this.used += this.memory.write(text, start);
    return this.memory.subarray(start, this.used);
  }
}

export function* unpackRows<Row>({ fields, pieces }: PackedRows<Row>): Generator<Row[], undefined> {
  for (const { buffer, byteOffset, length } of pieces) {
    const rows = JSON.parse(Buffer.from(buffer, byteOffset, length).toString()) as never[][];
    yield rows.map((values) => {
      const row = {} as Row;
      fields.forEach((field, index) => (row[field] = values[index] as never));
      return row;
    });
  }
}
