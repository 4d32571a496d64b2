import { Socket } from 'node:net';
import type { Database } from '../../config/sql-values.js';
import { describeCause, failedError } from '../../errors/gateway-error.js';
import { loadDriver, type Driver, type Table } from './drivers.js';

export interface TimeLimits {
  readonly connectMs: number;
  /** The server stops a query after this long, and the snapshot stays usable. */
  readonly queryMs: number;
  /** A server that has not even done that so much later is cut off. */
  readonly graceMs: number;
}

export const TIME_LIMITS: TimeLimits = { connectMs: 10_000, queryMs: 120_000, graceMs: 5000 };

/**
 * A database as it was at one moment. Errors name neither the host nor the driver's error as their
 * cause: in a mistyped URL, a piece of the password can pass for a host.
 */
export class Snapshot {
  private readonly socket = new Socket();
  private driver: Driver | undefined;
  /** Why nothing more can be read. A new connection would see another state of the database. */
  private loss: string | undefined;
  private lastQuery: Promise<unknown> = Promise.resolve();

  private constructor(private readonly limits: TimeLimits) {}

  static async open(database: Database, limits: TimeLimits): Promise<Snapshot> {
    const connect = await loadDriver(database);
    const snapshot = new Snapshot(limits);
    const start = async () => {
      const driver = await connect(snapshot.socket, (error) => snapshot.cutOff(error));
      await driver.begin(limits.queryMs);
      await driver.command('SAVEPOINT intact');
      return driver;
    };
    try {
      snapshot.driver = await snapshot.within(limits.connectMs, start());
      return snapshot;
    } catch (error) {
      snapshot.cutOff(error);
      throw failedError(`Cannot open the database of sql_url: ${causeOf(error)}.`);
    }
  }

  /** A query that fails does not affect later ones. `what` names it in the error. */
  select(what: string, text: string, values: string[]): Promise<Table> {
    const result = this.lastQuery.then(() => this.run(what, text, values));
    this.lastQuery = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }

  /** Never fails: nothing was written. */
  async close(): Promise<void> {
    if (this.driver)
      await this.within(this.limits.graceMs, this.driver.end()).catch(() => undefined);
    this.cutOff('it was closed');
  }

  private async run(what: string, text: string, values: string[]): Promise<Table> {
    const { driver, limits } = this;
    if (!driver) {
      const message = `${what} was not run, because the connection to the database has ended: ${this.loss ?? ''}.`;
      throw failedError(message);
    }
    try {
      return await this.within(limits.queryMs + limits.graceMs, driver.select(text, values));
    } catch (error) {
      // PostgreSQL refuses all else until this is done. On MySQL it proves that the transaction lives.
      if (this.driver)
        await this.within(limits.connectMs, driver.command('ROLLBACK TO SAVEPOINT intact')).catch(
          () => this.cutOff(error),
        );
      throw failedError(`${what} failed: ${causeOf(error)}.`);
    }
  }

  private within<T>(timeMs: number, work: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout;
    const silence = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        const error = new Error(`the server did not answer within ${timeMs / 1000} s`);
        reject(error);
        this.cutOff(error);
      }, timeMs);
    });
    return Promise.race([work, silence]).finally(() => clearTimeout(timer));
  }

  private cutOff(error: unknown): void {
    this.loss ??= causeOf(error);
    this.driver = undefined;
    this.socket.destroy();
  }
}

function causeOf(error: unknown): string {
  return describeCause(error).replace(/\.$/, '');
}
