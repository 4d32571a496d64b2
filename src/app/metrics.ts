import type { IncomingMessage, ServerResponse } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Summary } from '../http/server/status.js';
import type { ChangeListener } from '../model/event.js';
import type { Recorder } from '../services/history/recording/recorder.js';

/** Prometheus metrics. Every label takes its values from a short, fixed list. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly requests = new Counter({
    name: 'dyndns_requests_total',
    help: 'HTTP requests by dialect and outcome.',
    labelNames: ['dialect', 'outcome'],
    registers: [this.registry],
  });
  private readonly apiRequests = new Counter({
    name: 'dyndns_api_requests_total',
    help: 'Requests to the zones API by operation and status.',
    labelNames: ['operation', 'status'],
    registers: [this.registry],
  });
  private readonly dnsLatency = new Histogram({
    name: 'dyndns_dns_duration_seconds',
    help: 'Round-trip time of answered DNS messages.',
    labelNames: ['kind'],
    buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10],
    registers: [this.registry],
  });
  private readonly expiredHosts = new Counter({
    name: 'dyndns_expired_hosts_total',
    help: 'Hosts cleared by expire.',
    registers: [this.registry],
  });

  constructor(lostLogLines: () => number, recorder: Recorder | undefined) {
    const registers = [this.registry];
    const counter = (name: string, help: string, read: () => number) =>
      new Counter({
        ...{ name, help, registers },
        collect() {
          this.reset();
          this.inc(read());
        },
      });
    counter('dyndns_log_lines_lost_total', 'Log lines that could not be written.', lostLogLines);
    if (recorder) {
      const help = 'Events and check-ins that the history has lost.';
      counter('dyndns_history_dropped_total', help, () => recorder.dropped);
      new Gauge({
        name: 'dyndns_history_up',
        help: 'Whether the last use of the history store has worked.',
        registers,
        collect() {
          this.set(Number(recorder.failure === undefined));
        },
      });
    }
    collectDefaultMetrics({ register: this.registry });
  }

  readonly onRequest = (dialect: string, { outcome, mode }: Summary, status: number): void => {
    this.requests.inc({ dialect, outcome });
    if (dialect === 'api') this.apiRequests.inc({ operation: mode ?? 'none', status });
  };

  readonly onExchange = (kind: string, seconds: number): void =>
    this.dnsLatency.observe({ kind }, seconds);

  readonly onChange: ChangeListener = (event) => {
    if (event.kind === 'records' && event.cause === 'expire')
      this.expiredHosts.inc(event.changes.length - event.unknownCount);
  };

  readonly handler = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (request.url?.split('?', 1)[0] !== '/metrics') {
      response
        .writeHead(404, { 'Content-Type': 'text/plain' })
        .end('The metrics are at /metrics.\n');
      return;
    }
    const body = await this.registry.metrics();
    response
      .writeHead(200, { 'Content-Type': this.registry.contentType, 'Cache-Control': 'no-store' })
      .end(body);
  };
}
