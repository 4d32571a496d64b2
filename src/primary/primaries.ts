import { DnsClient, type DnsClientOptions } from '../dns/client/client.js';
import { UpdateMerger } from '../dns/client/update-merger.js';
import { formatEndpoint, type Endpoint } from '../dns/endpoint.js';
import { isWithin, type Name } from '../dns/name.js';
import { GatewayError } from '../errors/gateway-error.js';
import { Semaphore, type Deadline } from '../util/concurrency.js';

/** A DNS server, and the zone that it is for. Without a zone it takes all the others. */
export interface Route {
  readonly zone: Name | undefined;
  readonly endpoint: Endpoint;
  /** The signed zones in which this server can take merged updates. */
  readonly mergesIn: 'all' | readonly Name[];
}

/** One DNS server. It has its own queues, so that a slow one delays no other. */
export class Primary {
  readonly label: string;
  readonly client: DnsClient;
  readonly merger: UpdateMerger;
  readonly requests = new Semaphore({ slots: 1024, queue: 0, what: 'requests' });
  // BIND serves ten transfers at once, and its secondaries need some of them.
  readonly lists = new Semaphore({ slots: 3, queue: 32, what: 'lists' });
  readonly expiries = new Semaphore({ slots: 2, queue: 8, what: 'expire runs' });

  constructor(
    options: DnsClientOptions,
    private readonly mergesIn: Route['mergesIn'],
  ) {
    this.label = formatEndpoint(options.endpoint);
    this.client = new DnsClient(options);
    this.merger = new UpdateMerger(this.client, (zone) => this.mergesSigned(zone));
  }

  /** Whether writes to the zone are merged even if it is signed. */
  mergesSigned(zone: Name): boolean {
    return this.mergesIn === 'all' || this.mergesIn.includes(zone);
  }
}

/** Finds the DNS server for a name. */
export class Primaries {
  readonly all: readonly Primary[];
  private readonly routes: readonly { zone: Name | undefined; primary: Primary }[];

  constructor(routes: readonly Route[], options: Omit<DnsClientOptions, 'endpoint'>) {
    const byLabel = new Map<string, Primary>();
    this.routes = routes
      .map(({ zone, endpoint, mergesIn }) => {
        const primary =
          byLabel.get(formatEndpoint(endpoint)) ?? new Primary({ ...options, endpoint }, mergesIn);
        byLabel.set(primary.label, primary);
        return { zone, primary };
      })
      .sort((a, b) => (b.zone?.length ?? 0) - (a.zone?.length ?? 0));
    this.all = [...byLabel.values()];
  }

  /** The server of the longest zone that holds the name. */
  find(name: Name): Primary | undefined {
    return this.routes.find(({ zone }) => zone === undefined || isWithin(name, zone))?.primary;
  }

  require(name: Name): Primary {
    const primary = this.find(name);
    if (primary) return primary;
    throw new GatewayError('no-such-zone', { detail: `No entry of dns_server covers ${name}.` });
  }
}

/** Resolves once one of the servers is connected, and throws if none can be. Sends nothing. */
export async function reachAny(primaries: readonly Primary[], deadline: Deadline): Promise<void> {
  if (primaries.length === 0 || primaries.some(({ client }) => client.isConnected)) return;
  await Promise.any(primaries.map(({ client }) => client.connect(deadline))).catch(
    (failure: unknown) => {
      throw (failure as AggregateError).errors[0];
    },
  );
}
