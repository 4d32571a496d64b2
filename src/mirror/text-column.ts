const TEXTS_PER_BLOCK = 1024;

/** Many short texts, joined into a few long ones. As strings of their own they take three times the memory. */
export class TextColumn {
  private readonly blocks: string[] = [];
  /** Where each text ends in its block. */
  private readonly ends: Uint32Array;
  private open: string[] = [];
  private count = 0;

  constructor(capacity: number) {
    this.ends = new Uint32Array(capacity);
  }

  get bytes(): number {
    return this.blocks.reduce((sum, block) => sum + block.length, this.ends.byteLength);
  }

  push(text: string): void {
    this.ends[this.count] = this.startOf(this.count) + text.length;
    this.count++;
    if (this.open.push(text) === TEXTS_PER_BLOCK) this.close();
  }

  /** To be called after the last `push`. */
  close(): void {
    this.blocks.push(this.open.join(''));
    this.open = [];
  }

  at(index: number): string {
    const block = this.blocks[Math.floor(index / TEXTS_PER_BLOCK)] ?? '';
    return block.slice(this.startOf(index), this.ends[index]);
  }

  private startOf(index: number): number {
    return index % TEXTS_PER_BLOCK === 0 ? 0 : (this.ends[index - 1] ?? 0);
  }
}
