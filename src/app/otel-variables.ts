import type { Environment } from '../config/settings.js';

const PROTOCOLS = ['http/protobuf', 'http/json'] as const;
export type OtlpProtocol = (typeof PROTOCOLS)[number];

/**
 * How the `OTEL_*` variables say that spans are to be sent, if at all. A fault only turns tracing off:
 * the variables may be meant for other programs on the machine.
 */
export function chooseProtocol(
  env: Environment,
  warn: (message: string) => void,
): OtlpProtocol | undefined {
  const read = (name: string) => env[`OTEL_${name}`]?.trim().toLowerCase() || undefined;
  const option = (name: string) =>
    read(`EXPORTER_OTLP_TRACES_${name}`) ?? read(`EXPORTER_OTLP_${name}`);
  const exporters = read('TRACES_EXPORTER')?.split(/\s*,\s*/);
  const endpoint = option('ENDPOINT');
  if (read('SDK_DISABLED') === 'true' || exporters?.includes('none')) return undefined;
  if (!exporters && endpoint === undefined) return undefined;

  const protocol = PROTOCOLS.find((each) => each === (option('PROTOCOL') ?? PROTOCOLS[0]));
  let fault: string;
  if (exporters && !exporters.includes('otlp')) fault = 'OTEL_TRACES_EXPORTER must be otlp or none';
  // The library would send to its default address instead.
  else if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)))
    fault = 'OTEL_EXPORTER_OTLP_ENDPOINT must be a URL such as http://127.0.0.1:4318';
  else if (!protocol) fault = `OTEL_EXPORTER_OTLP_PROTOCOL must be ${PROTOCOLS.join(' or ')}`;
  else return protocol;
  warn(`No traces are sent: ${fault}.`);
  return undefined;
}
