import { existsSync } from 'node:fs';
import {
  formatCatalogFile,
  formatZoneFile,
  serialOfNow,
  type NameServers,
} from '../../backends/bind/zone-file.js';
import { type Name } from '../../dns/name.js';
import {
  describeCause,
  failedError,
  GatewayError,
  hasCode,
  invalidError,
} from '../../errors/gateway-error.js';
import { assertAdmin } from '../../model/policy.js';
import type { Principal } from '../../model/principal.js';
import { formatSome } from '../../model/problem.js';
import { withFileLock } from '../../util/locked-file.js';
import { Delegations, namesInUse, type Delegation, type Newcomer } from './delegation.js';
import { nameServersIn } from './name-servers.js';
import { formatSavedZone, readSavedRecords } from './saved-records.js';
import { idOfRemoval, type SavedZone } from './saved-zones.js';
import { ZoneChecks, type AddOptions } from './zone-checks.js';
import type { ZoneSummary } from './zone-list.js';
import type { ZoneServer } from './zone-server.js';

const LOCK_HOLDER = 'another process to finish adding, removing or signing a zone';
const UNSIGNED =
  'No DNSSEC key was saved with this zone, so it comes back unsigned. If your registrar has a DS record for it, resolvers will reject the zone until you remove that record.';

/** A zone that was added or signed. */
export interface PublishedZone extends ZoneSummary {
  readonly nameServers: readonly Name[];
  /** The zone of ours that delegates it. Without one, the operator must go to the registrar. */
  readonly parent: Name | undefined;
}

/** What a restore brings back. */
export interface Restoration extends Pick<PublishedZone, 'signed' | 'parent'> {
  readonly saved: SavedZone;
  readonly counts: { readonly records: number; readonly devices: number };
  readonly warnings: readonly string[];
}

interface Creation extends Pick<AddOptions, 'principal' | 'keepServers'> {
  readonly server: ZoneServer;
  readonly delegation: Delegation | undefined;
  /** The zone's first file. */
  readonly text: string;
  /** Set for a restore. */
  readonly saved?: SavedZone;
  /** Runs once the zone is served, before it is delegated or in the catalog. */
  readonly prepare: (isResumed: boolean) => Promise<void>;
  readonly assertLocked: () => void;
}

/**
 * Adds, removes, restores and signs whole zones. Each change sets a mark first and clears it last, so that after
 * an interruption the same call finishes it. The event comes just before the mark is cleared.
 */
export class Zones extends ZoneChecks {
  private readonly delegations = new Delegations(this.records, this.served, this);

  /** Creates a zone, delegates it and enters it in the catalog. If a step fails, the others are undone. */
  async add(zone: Name, options: AddOptions): Promise<PublishedZone> {
    const { principal, nameServers = [], dnssec, keepServers, fill } = options;
    const server = await this.serverToAddTo(zone, options);
    return this.withLock(server, async (assertLocked) => {
      await this.requireAbsent(zone);
      this.requireNotRestoring(zone, server);
      const delegation = await this.delegations.read(zone);
      const [first, ...others] = nameServers;
      const servers: NameServers = first
        ? [first, ...others]
        : await this.defaultServers(zone, delegation?.parent);
      await this.requireRoom(zone, delegation, { servers });
      const text = formatZoneFile(zone, servers, { serial: serialOfNow() });
      const prepare = async (isResumed: boolean) => {
        if (isResumed) await this.requireResumable(zone, options);
        if (dnssec) await this.builtinServer(zone).sign(zone, { isEmpty: !isResumed });
        await fill?.();
      };
      return this.create(zone, {
        server,
        delegation,
        text,
        prepare,
        principal,
        keepServers,
        assertLocked,
      });
    });
  }

  /** Says what `restore` would bring back, or throws what it would throw before its first change. */
  async previewRestore(zone: Name, { principal }: { principal: Principal }): Promise<Restoration> {
    assertAdmin(principal, 'restore a zone');
    await this.requireAddable(zone);
    return (await this.planRestore(zone, this.serverTo('add', zone))).restoration;
  }

  /**
   * Adds a removed zone again, with its saved records and DNSSEC key. The saved files stay. `id` names
   * the copy that a preview has shown.
   */
  async restore(
    zone: Name,
    { principal, id }: { principal: Principal; id?: string | undefined },
  ): Promise<Restoration & PublishedZone> {
    assertAdmin(principal, 'restore a zone');
    await this.requireAddable(zone);
    const server = this.serverTo('add', zone);
    return this.withLock(server, async (assertLocked) => {
      const { restoration, content, delegation } = await this.planRestore(zone, server);
      const { saved, signed } = restoration;
      if (id !== undefined && id !== saved.id)
        throw new GatewayError(
          'outdated',
          `The newest copy of ${zone} is not the one that you saw. Check it again.`,
        );
      const text = await formatSavedZone(zone, content);
      const prepare = async () => {
        if (signed) await this.builtinServer(zone).signWithSavedKey(saved);
      };
      const steps = { server, delegation, text, prepare, saved, principal, assertLocked };
      return { ...restoration, ...(await this.create(zone, steps)) };
    });
  }

  /** Finishes an `add` that was interrupted, if there is one. */
  async finishAdding(zone: Name, options: AddOptions): Promise<void> {
    if (this.hasMark(zone, 'adding')) await this.add(zone, options);
  }

  /** Saves the zone's records and its DNSSEC key, and removes it. */
  async remove(
    zone: Name,
    { principal, force = false }: { principal: Principal; force?: boolean | undefined },
  ) {
    assertAdmin(principal, 'remove a zone');
    const { stamps, clock } = this.context;
    const server = await this.serverToRemoveFrom(zone);
    return this.withLock(server, async (assertLocked) => {
      const startedAt = server.readNote(zone, 'removing');
      const copy = server.saved.at(zone, startedAt ?? idOfRemoval(clock()));
      const delegation = await this.delegations.read(zone);
      // The mark `added` stays until the records are saved.
      if (startedAt === undefined || server.hasMark(zone, 'added')) {
        await this.summary(zone);
        await server.requireRemovable(zone);
        const content = await this.records.read(zone);
        const used = force ? [] : await namesInUse(content, zone, stamps);
        if (used.length > 0)
          throw new GatewayError('not-empty', `${zone} has records at ${formatSome(used)}.`);
        await server.setMark(zone, 'removing', copy.id);
        await server.save(copy, await formatSavedZone(zone, content));
      }
      assertLocked();
      await this.catalog?.leave(zone, principal);
      await delegation?.remove(principal);
      await server.delete(zone);
      try {
        if (delegation)
          await this.delegations.addMissing(delegation.parent, principal, { below: zone });
      } finally {
        this.context.emit({ kind: 'zone', action: 'removed', principal, zone });
      }
      server.clearMark(zone, 'removing');
      const keySavedIn = existsSync(copy.keyFolder) ? copy.keyFolder : undefined;
      return { zone, savedIn: copy.file, keySavedIn, parent: delegation?.parent };
    });
  }

  /** Resolves once every name is signed. For a zone that is signed, it only renews the parent's DS. */
  async sign(zone: Name, { principal }: { principal: Principal }): Promise<PublishedZone> {
    assertAdmin(principal, 'sign a zone');
    await this.summary(zone);
    const server = this.builtinServer(zone);
    return this.withLock(server, async () => {
      const unlisted = `${zone} is not in the list of zones, so it cannot be signed.`;
      if (!(await this.has(zone))) throw invalidError(unlisted);
      this.requireNotRestoring(zone, server);
      // A signed zone proves that the names below it do not exist, unless it delegates them.
      await this.delegations.addMissing(zone, principal);
      const onSigned = () => this.context.emit({ kind: 'zone', action: 'signed', principal, zone });
      await server.sign(zone, { onSigned });
      const delegation = await this.delegations.read(zone);
      await delegation?.write(principal, { keepServers: true });
      return { ...(await this.describe(zone)), parent: delegation?.parent };
    });
  }

  /** Enters the built-in BIND's zones that the catalog lacks, such as those of the settings. */
  async completeCatalog(principal: Principal): Promise<void> {
    const { catalog } = this;
    if (!catalog || !this.isBuiltin(catalog.zone)) return;
    const members = await catalog.members();
    const missing = (await this.list()).filter(
      (zone) => this.isBuiltin(zone) && !members.has(zone),
    );
    await catalog.enter(missing, principal);
  }

  private async planRestore(zone: Name, server: ZoneServer) {
    const { stamps, clock } = this.context;
    const saved = await this.copyToRestore(zone, server);
    const signed = existsSync(saved.keyFolder);
    const keyTag = signed ? this.builtinServer(zone).requireSavedKey(saved) : undefined;
    const { content, counts } = await readSavedRecords(saved, stamps, clock());
    const delegation = await this.delegations.read(zone, { takesBack: true });
    await this.requireRoom(zone, delegation, { servers: nameServersIn(zone, content), keyTag });
    // A parent of ours has no DS for an unsigned zone, or `requireRoom` would have thrown.
    const warnings = signed || delegation ? [] : [UNSIGNED];
    const restoration = { saved, signed, counts, parent: delegation?.parent, warnings };
    return { restoration, content, delegation };
  }

  /** Once the zone is served, an interrupted run has checked this, and may have changed the parent. */
  private async requireRoom(
    zone: Name,
    delegation: Delegation | undefined,
    newcomer: Newcomer,
  ): Promise<void> {
    if (!(await this.served.has(zone)))
      await delegation?.requireRoom(newcomer, this.context.stamps);
  }

  /** The steps that `add` and `restore` share. The caller holds the lock. */
  private async create(zone: Name, creation: Creation): Promise<PublishedZone> {
    const { server, delegation, text, saved, principal, keepServers } = creation;
    const isResumed = server.hasMark(zone, 'adding');
    await this.ensureCatalog();
    await server.create(zone, text, saved);
    const undo = [() => server.delete(zone)];
    try {
      await creation.prepare(isResumed);
      await this.delegations.addMissing(zone, principal, { renewsDs: saved !== undefined });
      const described = await this.describe(zone);
      if (delegation) undo.unshift(() => delegation.restore(principal));
      await delegation?.write(principal, { keepServers });
      undo.unshift(async () => this.catalog?.leave(zone, principal));
      await this.catalog?.enter([zone], principal);
      this.context.emit({ kind: 'zone', action: saved ? 'restored' : 'added', principal, zone });
      server.clearMark(zone, 'adding');
      return { ...described, parent: delegation?.parent };
    } catch (error) {
      // Others may have used the zone since the interruption, or since the lock was lost.
      if (isResumed) throw error;
      creation.assertLocked();
      return rollBack(zone, undo, error);
    }
  }

  /** The built-in BIND has its catalog from the start. Your own gets it with the first zone. */
  private async ensureCatalog(): Promise<void> {
    const zone = this.catalog?.zone;
    if (!zone || (!this.hasMark(zone, 'adding') && (await this.served.has(zone)))) return;
    const message = `The catalog ${zone} is not served yet. Restart dyndns serve.`;
    if (this.isBuiltin(zone)) throw failedError(message);
    const server = this.serverTo('add', zone);
    await server.create(zone, formatCatalogFile(zone));
    server.clearMark(zone, 'adding');
  }

  /** One change at a time among all processes. Faults of files and programs get the code `failed`. */
  private withLock<T>(server: ZoneServer, work: (assertLocked: () => void) => Promise<T>) {
    const options = { holder: LOCK_HOLDER, onWait: this.options.onWait };
    return withFileLock(server.lockPath, work, options).catch((cause: unknown) => {
      const isExpected = hasCode(cause, 'usage') || (cause instanceof Error && 'syscall' in cause);
      throw isExpected ? failedError(cause.message, { cause }) : cause;
    });
  }
}

/** Runs every step, and throws the error that made them necessary. */
async function rollBack(
  zone: Name,
  steps: (() => Promise<void>)[],
  cause: unknown,
): Promise<never> {
  const faults: string[] = [];
  for (const step of steps)
    await step().catch((error: unknown) => faults.push(describeCause(error)));
  if (faults.length === 0) throw cause;
  const hint = `A part of ${zone} may be left. Check with \`dyndns zone list\`, and remove it.`;
  const lines = new Set([describeCause(cause), ...faults, hint]);
  throw failedError([...lines].join('\n'), { cause });
}
