// Reads the metrics and `change_log` of a gateway that runs with the settings in WATCHED.
import { send } from '../../support/http.js';
import { atLeast, logLines } from './mask.js';
import { jsonLines } from './site.js';

export const WATCHED = { DYNDNS_METRICS_LISTEN: '127.0.0.1:0', DYNDNS_CHANGE_LOG: 'audit.log' };

// The other metrics of Node depend on its version and on the system.
const KEPT = /^(dyndns_|process_cpu_seconds_total|process_resident_memory|nodejs_heap_size_used)/;

/** Each metric's type, and each series as its name with one label, so that labels may be added. */
export async function readMetrics(gateway) {
  const { origin, pathname } = new URL((await gateway.logged('metrics')).url);
  const { status, headers, text } = await send(origin, pathname);
  const types = [...text.matchAll(/^# TYPE (.+)/gm)].map(([, type]) => type);
  const series = [...text.matchAll(/^(\w+)(?:\{(.*)\})? /gm)].flatMap(([, name, labels = '']) =>
    labels.split(',').map((label) => `${name} ${label}`.trim()),
  );
  const kept = (lines) => atLeast(lines.filter((line) => KEPT.test(line)).sort());
  return {
    metrics: { pathname, status, type: headers['content-type'].split(';')[0] },
    'metrics: types': kept(types),
    'metrics: series': kept(series),
  };
}

export function readChangeLog(site) {
  return logLines(jsonLines(site.read(WATCHED.DYNDNS_CHANGE_LOG)));
}
