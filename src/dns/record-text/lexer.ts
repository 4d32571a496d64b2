const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const OPEN = 0x28;
const CLOSE = 0x29;
const SEMICOLON = 0x3b;
const BACKSLASH = 0x5c;

// The characters of one entry's tokens: enough for the largest record in any spelling.
const MAX_ENTRY_LENGTH = 2 ** 20;
// The same with its blanks. Reading an entry cannot pause, so it gives up on the text after these.
const MAX_ENTRY_SPAN = 2 * MAX_ENTRY_LENGTH;

const TOO_LONG = 'the record is too long';
const UNCLOSED = 'a "(" is never closed';
const ENDS_WORD = new Uint8Array(SEMICOLON + 1);
for (const character of ' \t\r\n"();') ENDS_WORD[character.charCodeAt(0)] = 1;

/** Whether the token was written in quotes, which it keeps. */
export function isQuoted(token: string): boolean {
  return token.charCodeAt(0) === QUOTE;
}

/** The token without its quotes, if it has any. Escapes stay. */
export function unquoted(token: string): string {
  return isQuoted(token) ? token.slice(1, -1) : token;
}

/**
 * Splits zone-file text into entries: lines, or several joined by parentheses (RFC 1035, 5.1).
 * The fields describe the entry that `next` found last.
 */
export class Lexer {
  /** The entry's words and quoted strings, as written. */
  tokens: string[] = [];
  /** The line where the entry starts, from 1. */
  line = 0;
  /** Whether the entry starts with a blank, and so has no owner. */
  isIndented = false;
  /** The comment that follows the last token, with its `;`. */
  comment = '';
  /** Why the entry cannot be used. */
  problem: string | undefined;

  private offset = 0;
  private currentLine = 1;

  constructor(private readonly text: string) {}

  /** Moves to the next entry that has a token or a problem. False at the end of the text. */
  next(): boolean {
    while (this.nextLine()) if (!this.isEmpty) return true;
    return false;
  }

  get isEmpty(): boolean {
    return this.tokens.length === 0 && this.problem === undefined;
  }

  /** Like `next`, but it stops at an empty line too. */
  nextLine(): boolean {
    const { text } = this;
    if (this.offset >= text.length) return false;
    const first = text.charCodeAt(this.offset);
    this.tokens = [];
    this.line = this.currentLine;
    this.isIndented = first === SPACE || first === TAB;
    this.comment = '';
    this.problem = undefined;
    let depth = 0;
    let length = 0;
    let at = this.offset;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (at - this.offset > MAX_ENTRY_SPAN) {
        this.problem ??= depth > 0 ? UNCLOSED : TOO_LONG;
        at = text.length;
      } else if (code === SPACE || code === TAB || code === CARRIAGE_RETURN) at++;
      else if (code === LINE_FEED) {
        at++;
        this.currentLine++;
        if (depth === 0) break;
      } else if (code === SEMICOLON) at = this.readComment(at);
      else if (code === OPEN || code === CLOSE) {
        at++;
        if (code === OPEN) depth++;
        else if (depth > 0) depth--;
        else this.problem ??= 'a ")" has no "(" before it';
      } else {
        const end = code === QUOTE ? this.endOfQuoted(at) : this.endOfWord(at);
        length += end - at;
        if (length <= MAX_ENTRY_LENGTH) this.tokens.push(text.slice(at, end));
        else this.problem ??= TOO_LONG;
        this.comment = '';
        at = end;
      }
    }
    if (depth > 0) this.problem ??= UNCLOSED;
    this.offset = at;
    return true;
  }

  private readComment(start: number): number {
    const lineFeed = this.text.indexOf('\n', start);
    const end = lineFeed === -1 ? this.text.length : lineFeed;
    this.comment ||= this.text.slice(start, end);
    return end;
  }

  private endOfWord(start: number): number {
    const { text } = this;
    let at = start;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code <= SEMICOLON && ENDS_WORD[code] === 1) break;
      if (code === BACKSLASH && text.charCodeAt(at + 1) !== LINE_FEED) at++;
    }
    return Math.min(at, text.length);
  }

  private endOfQuoted(start: number): number {
    const { text } = this;
    let at = start + 1;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) return at + 1;
      if (code === LINE_FEED) break;
      if (code === BACKSLASH && text.charCodeAt(++at) === LINE_FEED) this.currentLine++;
    }
    this.problem ??= 'a quote is not closed on its line';
    return Math.min(at, text.length);
  }
}
