import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { DnsClient } from '../../../dns/client/client.js';
import { formatEndpoint } from '../../../dns/endpoint.js';
import type { Name } from '../../../dns/name.js';
import { Type } from '../../../dns/record.js';
import { describeCause, failedError } from '../../../errors/gateway-error.js';
import { deadlineIn, Mutex } from '../../../util/concurrency.js';
import { formatNamedConf, type NamedSetup } from '../named-conf.js';
import { reachable, requireFreePorts } from '../ports.js';
import { findNamed } from '../programs.js';
import type { FolderClaim } from './folder-claim.js';
import { NamedProcess, type NamedOptions } from './named-process.js';
import { SigningKey } from './signing-key.js';

const START_MS = 120_000;
const ANSWER_MS = 10_000;
const RESTART_PAUSE_MS = { first: 100, longest: 10_000 };
const STEADY_AFTER_MS = 60_000;

interface BuiltinOptions {
  readonly claim: FolderClaim;
  /** Called for each start and reload, since the keys and zones change. */
  readonly readSetup: () => NamedSetup;
  readonly log?: Logger | undefined;
}

/** The built-in BIND: started, restarted if it dies, and stopped. */
export class BuiltinServer {
  private readonly program: string;
  private readonly config: string;
  private readonly stopping = new AbortController();
  private setup: NamedSetup;
  private named: NamedProcess | undefined;
  /** Starts, reloads and the stop never overlap: a SIGHUP would kill a named that is just starting. */
  private readonly mutex = new Mutex();

  private constructor(private readonly options: BuiltinOptions) {
    const { run, owner } = options.claim.folder;
    this.setup = options.readSetup();
    this.program = findNamed(run, owner);
    this.config = join(run, 'named.conf');
  }

  /** Resolves once every zone is served on every address. */
  static async start(options: BuiltinOptions): Promise<BuiltinServer> {
    const server = new BuiltinServer(options);
    await server.launch();
    void server.supervise();
    return server;
  }

  /** Makes named load the current keys and zones. If they cannot be read, it keeps the old ones. */
  reload(): Promise<void> {
    return this.mutex.run(async () => {
      this.setup = this.options.readSetup();
      await this.writeConfig();
      this.named?.reload();
    });
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.mutex.run(async () => this.named?.stop());
  }

  private async supervise(): Promise<void> {
    const { log } = this.options;
    const { signal } = this.stopping;
    const isWanted = () => !signal.aborted;
    let pause = RESTART_PAUSE_MS.first;
    while (isWanted()) {
      const since = performance.now();
      const cause = await this.named?.ended;
      this.named = undefined;
      if (cause && isWanted()) log?.error({ detail: cause }, 'named ended; starting it again');
      if (performance.now() - since > STEADY_AFTER_MS) pause = RESTART_PAUSE_MS.first;
      await sleep(pause, undefined, { signal }).catch(() => undefined);
      pause = Math.min(2 * pause, RESTART_PAUSE_MS.longest);
      await this.mutex
        .run(async () => (isWanted() ? this.launch() : undefined))
        .catch((error: unknown) => log?.error(describeCause(error)));
    }
  }

  private onLine(line: string): void {
    const { log, claim } = this.options;
    log?.[line.startsWith('notice: ') ? 'debug' : 'warn']({ detail: line }, 'named');
    const zone = /^error: zones\/([^/\s]+)\.zone\.jnl: /.exec(line)?.[1];
    if (zone !== undefined) claim.folder.noteFailedWrite(zone as Name);
  }

  /** Checks the DNSSEC keys first, because named would replace a lost one at a start or reload. */
  private writeConfig(): Promise<void> {
    const { folder } = this.options.claim;
    for (const zone of this.setup.signed) new SigningKey(folder, zone).require();
    return folder.write(this.config, formatNamedConf(this.setup));
  }

  private async launch(): Promise<void> {
    const { program, config, setup } = this;
    const { claim, log } = this.options;
    await requireFreePorts(setup.listen);
    await this.writeConfig();
    const lowPorts = setup.listen.some(({ port }) => port < 1024);
    const options = { program, config, claim, lowPorts };
    const named = new NamedProcess({ ...options, onLine: (line) => this.onLine(line) });
    const fault = (await hasStarted(named)) ? await findUnserved(setup) : 'named did not start';
    if (fault === undefined) {
      this.named = named;
      log?.info({ pid: named.pid, dns: setup.listen.map(formatEndpoint).join() }, 'named started');
      return;
    }
    const logged = [...named.lastLines];
    await named.stop();
    const lines = logged.length > 0 ? logged : await explainSilentFailure(options);
    const quoted = lines.filter((line) => !line.startsWith('notice: ')).map((line) => `  ${line}`);
    throw failedError([`The built-in BIND failed: ${fault}.`, ...quoted].join('\n'));
  }
}

function hasStarted(named: NamedProcess): Promise<boolean> {
  return Promise.race([named.started, sleep(START_MS, false, { ref: false })]);
}

/** named keeps running without a zone that does not load, or an address that it cannot open. */
async function findUnserved({ listen, zones, ownKey }: NamedSetup): Promise<string | undefined> {
  for (const endpoint of listen.map(reachable)) {
    const client = new DnsClient({ endpoint });
    try {
      for (const name of zones) {
        // Signed, so that the answer is from our named and no other.
        const signed = { key: ownKey, deadline: deadlineIn(ANSWER_MS) };
        const { reply } = await client.signedQuery({ name, type: Type.SOA }, signed);
        if (!reply)
          return `another server answers at ${formatEndpoint(endpoint)}; check builtin_listen`;
        if (reply.rcode !== 'NOERROR') return `the zone ${name} did not load`;
      }
    } catch (error) {
      return `${describeCause(error)}; check builtin_listen`;
    } finally {
      client.close();
    }
  }
  return undefined;
}

/** Until named has read its configuration it logs only to syslog, unless it runs with -g. */
async function explainSilentFailure(options: NamedOptions): Promise<string[]> {
  const named = new NamedProcess({ ...options, verbose: true });
  await hasStarted(named);
  await named.stop();
  return named.lastLines.slice(-3);
}
