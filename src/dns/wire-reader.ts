import { GatewayError } from '../errors/gateway-error.js';
import { decodeLabel, type Name } from './name.js';
import type { Bytes } from './record.js';

const MAX_WIRE_NAME_LENGTH = 255;
const POINTER = 0xc0;

/** A cursor over wire data that throws rather than read past the end. */
export class WireReader {
  offset = 0;

  constructor(private readonly source: Bytes) {}

  get remaining(): number {
    return this.source.length - this.offset;
  }

  /** A big-endian unsigned integer of `size` bytes. */
  integer(size: number): number {
    if (size > this.remaining) throw malformed('it ends early');
    let value = 0;
    for (let count = 0; count < size; count++) {
      value = value * 256 + this.source.charCodeAt(this.offset++);
    }
    return value;
  }

  bytes(length: number): Bytes {
    if (length < 0 || length > this.remaining) throw malformed('it ends early');
    this.offset += length;
    return this.source.slice(this.offset - length, this.offset);
  }

  name(): Name {
    return this.labels().map(decodeLabel).join('.') as Name;
  }

  /** A name as it would stand on the wire without compression. */
  expandedName(): Bytes {
    const labels = this.labels().map((label) => String.fromCharCode(label.length) + label);
    return `${labels.join('')}\0`;
  }

  private labels(): Bytes[] {
    const labels: Bytes[] = [];
    let resumeAt: number | undefined;
    let segmentStart = this.offset;
    let wireLength = 1;
    for (let length = this.integer(1); length !== 0; length = this.integer(1)) {
      if (length >= POINTER) {
        const target = (length - POINTER) * 256 + this.integer(1);
        // Pointers lead to a prior occurrence (RFC 1035, 4.1.4), which also rules out loops.
        if (target >= segmentStart) throw malformed('a name points forward');
        resumeAt ??= this.offset;
        this.offset = segmentStart = target;
      } else {
        wireLength += length + 1;
        if (length > 63 || wireLength > MAX_WIRE_NAME_LENGTH) throw malformed('a name is too long');
        labels.push(this.bytes(length));
      }
    }
    this.offset = resumeAt ?? this.offset;
    return labels;
  }
}

export function malformed(cause: string): GatewayError {
  return new GatewayError('malformed', {
    logDetail: `the DNS server's reply is malformed: ${cause}`,
  });
}
