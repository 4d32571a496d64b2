import { parseWireName, type Name } from '../name.js';
import { decodeTarget } from '../record-data.js';
import { Type, type Bytes } from '../record.js';

/**
 * A run of lines with one name. BIND gathers each RRset of such a run, and gives it the TTL of its
 * first line. Another spelling of the name starts a new run.
 */
export class Owner {
  private firstKey = -1;
  private firstTtl = 0;
  // Most names have one type and no NS, so these are made only when needed.
  private otherTtls: Map<number, number> | undefined;
  private nameServers: Set<Name> | undefined;

  constructor(
    readonly name: Name,
    private readonly written: string,
    private readonly origin: Name,
    /** The run whose name server this is. Glue does not end that run. */
    private readonly delegation?: Owner,
  ) {}

  /** The run that a line with this name belongs to. */
  next(name: Name, written: string, origin: Name): Owner {
    if (this.isSpelled(name, written, origin)) return this;
    const main = this.delegation ?? this;
    if (main !== this && main.isSpelled(name, written, origin)) return main;
    return new Owner(name, written, origin, main.nameServers?.has(name) ? main : undefined);
  }

  /** A new run at the same name. */
  restarted(): Owner {
    return new Owner(this.name, this.written, this.origin);
  }

  /** Adds a record, and returns the TTL of its RRset. */
  add(type: number, data: Bytes, ttl: number): number {
    if (type === Type.NS) (this.nameServers ??= new Set()).add(decodeTarget(data));
    const key = keyOf(type, data);
    const earlier = this.ttlOf(key);
    if (earlier !== undefined) return earlier;
    if (this.firstKey === -1) {
      this.firstKey = key;
      this.firstTtl = ttl;
    } else (this.otherTtls ??= new Map()).set(key, ttl);
    return ttl;
  }

  /** The TTL of an RRset that is still being gathered. It wins over that of a `$GENERATE`. */
  pendingTtl(name: Name, type: number, data: Bytes): number | undefined {
    if (name === this.name) return this.ttlOf(keyOf(type, data));
    return this.delegation?.pendingTtl(name, type, data);
  }

  private ttlOf(key: number): number | undefined {
    return key === this.firstKey ? this.firstTtl : this.otherTtls?.get(key);
  }

  private isSpelled(name: Name, written: string, origin: Name): boolean {
    if (name !== this.name) return false;
    if (written === this.written) return true;
    return parseWireName(written, origin) === parseWireName(this.written, this.origin);
  }
}

// Signatures form one RRset for each type that they cover.
function keyOf(type: number, data: Bytes): number {
  return type === Type.RRSIG ? 0x10000 + data.charCodeAt(0) * 256 + data.charCodeAt(1) : type;
}
