import { createECDH, createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { encodeName, formatName, type Name } from '../../../dns/name.js';
import type { Bytes } from '../../../dns/record.js';
import { describeCause, failedError } from '../../../errors/gateway-error.js';
import { keyFolderName } from '../named-conf.js';
import { markPath } from '../zone-marks.js';
import type { DataFolder } from './data-folder.js';

// A key that signs both the keys and the zone (flags 257), with ECDSA P-256 (RFC 6605).
const KEY_HEADER = Buffer.from([1, 1, 3, 13]);
// Unless its state file has these, BIND treats the key as half of a KSK and ZSK pair, and replaces it.
const ROLES = ['KSK: yes', 'ZSK: yes'];
const CURVE = 'prime256v1';
const PRIVATE_KEY_SIZE = 32;
const SHA_256 = 2;
// In the order of writing. A key counts as present once it has its private file.
const ENDINGS = ['key', 'state', 'private'];

/**
 * The DNSSEC key of one zone of the built-in BIND. The mark beside the zone's file names the key,
 * so that its loss is noticed. BIND would make another, for which the parent zone has no DS.
 */
export class SigningKey {
  private readonly mark: string;

  constructor(
    private readonly folder: DataFolder,
    private readonly zone: Name,
    /** The folder of the key's files. Another than the usual one holds a saved copy. */
    readonly path = join(folder.path, keyFolderName(zone)),
  ) {
    this.mark = markPath(folder.zones, zone, 'signed');
  }

  get isInUse(): boolean {
    return existsSync(this.mark);
  }

  /** The tag of the key in use. */
  get tag(): number {
    return tagInName(this.nameInUse());
  }

  /** The name of a complete key in the zone's folder, in use or not. */
  find(): string | undefined {
    return (existsSync(this.path) ? readdirSync(this.path) : [])
      .flatMap((file) => /^(.+)\.private$/.exec(file)?.[1] ?? [])
      .find((name) => this.faultOf(name) === undefined);
  }

  /** Has BIND sign the zone from its next reload on, with the key that it had before if there is one. */
  async use(): Promise<void> {
    if (this.isInUse) return;
    this.folder.makeFolder(this.path);
    // An interrupted run may have left part of a key. The private file is written last.
    const files = readdirSync(this.path);
    for (const file of files)
      if (!files.includes(file.replace(/\.(key|state)$/, '.private')))
        rmSync(join(this.path, file));
    await this.folder.write(this.mark, `${this.find() ?? (await this.generate())}\n`);
  }

  /** Copies the key in use, as far as its files are there, or else the one that `find` gives. */
  async copyTo({ path }: SigningKey): Promise<void> {
    const name = this.isInUse ? this.nameInUse() : this.find();
    this.folder.makeFolder(path);
    for (const file of name === undefined ? [] : ENDINGS.map((ending) => `${name}.${ending}`)) {
      const source = join(this.path, file);
      if (existsSync(source))
        await this.folder.write(join(path, file), readFileSync(source, 'utf8'));
    }
  }

  /** Undoes `use`. The key stays, in case BIND has published it. */
  stopUsing(): void {
    rmSync(this.mark, { force: true });
    rmSync(markPath(this.folder.zones, this.zone, 'signing'), { force: true });
  }

  remove(): void {
    this.stopUsing();
    rmSync(this.path, { recursive: true, force: true });
  }

  /** Throws unless BIND can use the key that the mark names. */
  require(): void {
    const fault = this.isInUse ? this.faultOf(this.nameInUse()) : undefined;
    if (fault === undefined) return;
    const lines = [
      `${this.zone} is signed, but its DNSSEC key cannot be used: ${fault}.`,
      `Restore ${this.path} from a backup. With a new key, resolvers would reject the zone.`,
      'If the key is permanently lost, turn DNSSEC off: docs/zones.md has the steps.',
    ];
    throw failedError(lines.join('\n'));
  }

  private nameInUse(): string {
    return readFileSync(this.mark, 'utf8').trim();
  }

  private faultOf(name: string): string | undefined {
    const texts: string[] = [];
    for (const ending of ['private', 'key', 'state']) {
      const path = join(this.path, `${name}.${ending}`);
      try {
        texts.push(readFileSync(path, 'utf8'));
      } catch (error) {
        return `${path}: ${describeCause(error)}`;
      }
      // Root can read any file, but named cannot, even as root.
      if (process.getuid?.() === 0 && statSync(path).uid !== (this.folder.owner?.uid ?? 0))
        return `${path} does not belong to the owner of ${this.folder.path}`;
    }
    const [privateText = '', publicText = '', state = ''] = texts;
    const isWhole = isPair(privateText, publicText) && ROLES.every((role) => state.includes(role));
    return isWhole ? undefined : `the files of ${name} are damaged`;
  }

  /** Writes a key as `dnssec-keygen -k` does, and returns the name of its files. */
  private async generate(): Promise<string> {
    const pair = createECDH(CURVE);
    const publicKey = pair.generateKeys().subarray(1);
    const privateKey = pair.getPrivateKey('hex').padStart(2 * PRIVATE_KEY_SIZE, '0');
    const tag = keyTag(Buffer.concat([KEY_HEADER, publicKey]).toString('latin1'));
    const name = `K${formatName(this.zone)}+013+${String(tag).padStart(5, '0')}`;
    const now = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
    const texts = {
      key: [`${formatName(this.zone)} 3600 IN DNSKEY 257 3 13 ${publicKey.toString('base64')}`],
      // BIND skips the first line of a state file.
      state: [';', 'Algorithm: 13', 'Length: 256', 'Lifetime: 0', ...ROLES, `Generated: ${now}`],
      private: [
        'Private-key-format: v1.3',
        'Algorithm: 13 (ECDSAP256SHA256)',
        `PrivateKey: ${Buffer.from(privateKey, 'hex').toString('base64')}`,
        `Created: ${now}`,
      ],
    };
    for (const [ending, lines] of Object.entries(texts))
      await this.folder.write(join(this.path, `${name}.${ending}`), `${lines.join('\n')}\n`);
    return name;
  }
}

/** A key's tag ends the name of its files. */
export function tagInName(name: string): number {
  return Number(name.slice(-5));
}

function isPair(privateText: string, publicText: string): boolean {
  const secret = /^PrivateKey: (\S+)$/m.exec(privateText)?.[1] ?? '';
  const pair = createECDH(CURVE);
  try {
    pair.setPrivateKey(secret, 'base64');
  } catch {
    return false;
  }
  // BIND breaks the public key with a space.
  return publicText.replace(/\s/g, '').includes(pair.getPublicKey().subarray(1).toString('base64'));
}

/** The number by which signatures and DS records name a DNSKEY (RFC 4034, appendix B). */
export function keyTag(dnskey: Bytes): number {
  const sum = Buffer.from(dnskey, 'latin1').reduce(
    (total, byte, index) => total + (index % 2 === 0 ? byte << 8 : byte),
    0,
  );
  return (sum + (sum >>> 16)) & 0xffff;
}

/** The data of the DS records for a zone's DNSKEY records (RFC 4034, 5.1). */
export function delegationSigners(zone: Name, dnskeys: readonly Bytes[]): Bytes[] {
  // Bit 0x01 of the flags marks the keys that a parent points at, and 0x80 those that are revoked.
  const usable = dnskeys.filter((key) => (key.charCodeAt(1) & 0x80) === 0);
  const entryPoints = usable.filter((key) => key.charCodeAt(1) & 0x01);
  return (entryPoints.length > 0 ? entryPoints : usable).map((key) => {
    const tag = keyTag(key);
    const digest = createHash('sha256').update(encodeName(zone) + key, 'latin1');
    const header = String.fromCharCode(tag >> 8, tag & 0xff, key.charCodeAt(3), SHA_256);
    return header + digest.digest().toString('latin1');
  });
}
