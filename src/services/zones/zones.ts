import { DataFolder } from '../../backends/bind/builtin/data-folder.js';
import {
  formatCatalogFile,
  formatZoneFile,
  serialOfNow,
  type NameServer,
  type NameServers,
} from '../../backends/bind/zone-file.js';
import { zonesBySetting } from '../../config/consistency.js';
import { isWithin, parseZoneName, type Name } from '../../dns/name.js';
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
import { formatZone } from '../../model/zone-content.js';
import type { PrimaryContext } from '../../primary/context.js';
import { replaceFile, withFileLock } from '../../util/locked-file.js';
import type { Records } from '../records/records.js';
import { BuiltinZoneServer, type BuiltinControl } from './builtin-zone-server.js';
import { Delegations, namesInUse } from './delegation.js';
import { checkNameServers } from './name-servers.js';
import { RndcZoneServer } from './rndc-zone-server.js';
import { ZoneList, type ZoneSummary } from './zone-list.js';
import type { ZoneServer } from './zone-server.js';

// The name is part of file names, which may have 255 bytes.
const MAX_NAME_LENGTH = 200;
const LOCK_HOLDER = 'another process to finish adding, removing or signing a zone';

/** A zone that was added or signed. */
export interface PublishedZone extends ZoneSummary {
  readonly nameServers: readonly Name[];
  /** The zone of ours that delegates it. Without one, the operator must go to the registrar. */
  readonly parent: Name | undefined;
}

interface AddOptions {
  readonly principal: Principal;
  /** By default those of the parent, or else of another zone on the same server. */
  readonly nameServers?: readonly NameServer[] | undefined;
  readonly dnssec?: boolean | undefined;
  /** NS records and addresses that the parent has for the zone stay as they are. */
  readonly keepServers?: boolean;
  /** Runs once the zone is served, before it is delegated or in the catalog. */
  readonly fill?: (() => Promise<void>) | undefined;
}

export interface ZonesOptions {
  /** Without it, the built-in BIND's zones cannot be added, removed or signed. */
  readonly builtin?: BuiltinControl | undefined;
  /** Gets a sentence for the user when a change of zones has to wait for another. */
  readonly onWait?: (message: string) => void;
}

/**
 * Adds, removes and signs whole zones. Each change sets a mark first and clears it last, so that after
 * an interruption the same call finishes it. The event comes just before the mark is cleared.
 */
export class Zones extends ZoneList {
  private readonly delegations = new Delegations(this.records, this.served, this);

  constructor(
    context: PrimaryContext,
    records: Records,
    private readonly options: ZonesOptions,
  ) {
    super(context, records);
  }

  /** Throws unless a new zone may have this name. */
  async requireAddable(zone: Name): Promise<void> {
    if (parseZoneName(zone) !== zone || zone.length > MAX_NAME_LENGTH)
      throw invalidError(`A zone needs a host name of at most ${MAX_NAME_LENGTH} characters.`);
    if (this.catalog && isWithin(zone, this.catalog.zone))
      throw invalidError(`${this.catalog.zone} is the catalog, and cannot hold a zone.`);
    await this.requireAbsent(zone).catch((error: unknown) => {
      // BIND fails queries while it loads a zone that another process adds. `add` asks again under the lock.
      if (!hasCode(error, 'server-failure')) throw error;
    });
  }

  /** The server that `add` would use. Throws what `add` would before it looks at the parent. */
  async serverToAddTo(zone: Name, options: AddOptions): Promise<ZoneServer> {
    assertAdmin(options.principal, 'add a zone');
    await this.requireAddable(zone);
    checkNameServers(zone, options.nameServers ?? []);
    return options.dnssec ? this.builtinServer(zone) : this.serverTo('add', zone);
  }

  /** Creates a zone, delegates it and enters it in the catalog. If a step fails, the others are undone. */
  async add(zone: Name, options: AddOptions): Promise<PublishedZone> {
    const { principal, nameServers = [], dnssec, keepServers, fill } = options;
    const server = await this.serverToAddTo(zone, options);
    return this.withLock(server, async (assertLocked) => {
      await this.requireAbsent(zone);
      const isResumed = server.hasMark(zone, 'adding');
      const delegation = await this.delegations.read(zone);
      const [first, ...others] = nameServers;
      const servers: NameServers = first
        ? [first, ...others]
        : await this.defaultServers(zone, delegation?.parent);
      if (!(await this.served.has(zone)))
        await delegation?.requireRoom(servers, this.context.stamps);
      await this.ensureCatalog();
      await server.create(zone, formatZoneFile(zone, servers, { serial: serialOfNow() }));
      if (isResumed) await this.requireResumable(zone, options);
      const undo = [() => server.delete(zone)];
      try {
        if (dnssec) await this.builtinServer(zone).sign(zone, { isEmpty: !isResumed });
        await fill?.();
        await this.delegations.addMissing(zone, principal);
        const described = await this.describe(zone);
        if (delegation) undo.unshift(() => delegation.restore(principal));
        await delegation?.write(principal, { keepServers });
        undo.unshift(async () => this.catalog?.leave(zone, principal));
        await this.catalog?.enter([zone], principal);
        this.context.emit({ kind: 'zone', action: 'added', principal, zone });
        server.clearMark(zone, 'adding');
        return { ...described, parent: delegation?.parent };
      } catch (error) {
        // Others may have used the zone since the interruption, or since the lock was lost.
        if (isResumed) throw error;
        assertLocked();
        return rollBack(zone, undo, error);
      }
    });
  }

  /** Finishes an `add` that was interrupted, if there is one. */
  async finishAdding(zone: Name, options: AddOptions): Promise<void> {
    if (this.hasMark(zone, 'adding')) await this.add(zone, options);
  }

  /** Returns the names for which `remove` needs `force`, or throws what it would throw even then. */
  async previewRemoval(zone: Name): Promise<Name[]> {
    await (await this.serverToRemoveFrom(zone)).requireRemovable(zone);
    return namesInUse(await this.records.read(zone), zone, this.context.stamps);
  }

  /** Saves the zone's records in a file, and removes it. */
  async remove(
    zone: Name,
    { principal, force = false }: { principal: Principal; force?: boolean | undefined },
  ) {
    assertAdmin(principal, 'remove a zone');
    const { stamps, clock } = this.context;
    const server = await this.serverToRemoveFrom(zone);
    return this.withLock(server, async (assertLocked) => {
      const startedAt = server.readNote(zone, 'removing');
      const time = startedAt ?? new Date(clock()).toISOString().replace(/[-:.]/g, '');
      const exportPath = () => server.exportPath(`${zone}.${time}.zone`);
      const delegation = await this.delegations.read(zone);
      // The mark `added` stays until the records are saved.
      if (startedAt === undefined || server.hasMark(zone, 'added')) {
        await this.summary(zone);
        await server.requireRemovable(zone);
        const content = await this.records.read(zone);
        const used = force ? [] : await namesInUse(content, zone, stamps);
        if (used.length > 0)
          throw new GatewayError('not-empty', `${zone} has records at ${formatSome(used)}.`);
        await server.setMark(zone, 'removing', time);
        await replaceFile(exportPath(), `${(await formatZone(zone, content)).join('\n')}\n`);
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
      return { zone, savedIn: exportPath(), parent: delegation?.parent };
    });
  }

  canSign(zone: Name): boolean {
    return this.options.builtin !== undefined && this.isBuiltin(zone);
  }

  /** Resolves once every name is signed. For a zone that is signed, it only renews the parent's DS. */
  async sign(zone: Name, { principal }: { principal: Principal }): Promise<PublishedZone> {
    assertAdmin(principal, 'sign a zone');
    await this.summary(zone);
    const server = this.builtinServer(zone);
    return this.withLock(server, async () => {
      const unlisted = `${zone} is not in the list of zones, so it cannot be signed.`;
      if (!(await this.has(zone))) throw invalidError(unlisted);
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

  private async requireAbsent(zone: Name): Promise<void> {
    const hint = `To finish its removal, run: dyndns zone remove ${zone}`;
    if (this.hasMark(zone, 'removing'))
      throw new GatewayError('exists', `The zone ${zone} is partly removed. ${hint}`);
    // In this order, because another process sets the mark before the zone is served.
    if ((await this.served.has(zone)) && !this.hasMark(zone, 'adding'))
      throw new GatewayError('exists', `The zone ${zone} exists already.`);
  }

  /** The zone of an interrupted `add` keeps its name servers, and any records that it has got. */
  private async requireResumable(
    zone: Name,
    { nameServers = [], fill }: AddOptions,
  ): Promise<void> {
    const wanted = [...new Set(nameServers.map(({ name }) => name))].sort().join();
    const differs = wanted !== '' && wanted !== (await this.describe(zone)).nameServers.join();
    const used = fill
      ? await namesInUse(await this.records.read(zone), zone, this.context.stamps)
      : [];
    const hint = `To finish adding it as it is, run: dyndns zone add ${zone}`;
    if (differs || used.length > 0)
      throw new GatewayError('exists', `The zone ${zone} exists already. ${hint}`);
  }

  private serverTo(action: 'add' | 'remove', zone: Name): ZoneServer {
    if (this.options.builtin && this.isBuiltin(zone)) return this.builtinServer(zone);
    return new RndcZoneServer(this.context, this.served, { zone, action });
  }

  private builtinServer(zone: Name): BuiltinZoneServer {
    const { builtin } = this.options;
    if (builtin && this.isBuiltin(zone))
      return new BuiltinZoneServer(
        new DataFolder(this.context.settings.data_dir),
        builtin,
        this.served,
      );
    const hint = 'Turn DNSSEC on in your own server: docs/own-bind.md shows how for BIND.';
    throw new GatewayError(
      'cannot-manage',
      `dyndns signs only zones of the built-in BIND. ${hint}`,
    );
  }

  private async serverToRemoveFrom(zone: Name): Promise<ZoneServer> {
    const { settings } = this.context;
    if (!this.hasMark(zone, 'removing')) await this.summary(zone);
    const keywords = Object.entries({
      ...zonesBySetting(settings),
      catalog_zone: [settings.catalog_zone],
    }).flatMap(([keyword, zones]) => (zones.includes(zone) ? keyword : []));
    if (keywords.length === 0) return this.serverTo('remove', zone);
    const message = `The settings name ${zone} in ${keywords.join(', ')}, so it cannot be removed.`;
    throw new GatewayError('named-in-settings', message);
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
