const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** A line on a terminal that shows how far long work has come. Short work draws nothing. */
export class ProgressLine {
  private drawnAt = performance.now();
  private visible = false;

  constructor(private readonly terminal: NodeJS.WriteStream) {}

  show(text: string): void {
    if (!this.terminal.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    this.visible = true;
    this.terminal.write(CLEAR_LINE + text);
  }

  clear(): void {
    if (this.visible) this.terminal.write(CLEAR_LINE);
    this.visible = false;
  }
}
