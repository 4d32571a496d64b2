import { setTimeout as sleep } from 'node:timers/promises';
import * as api from '@opentelemetry/api';
import { parseTraceParent, setGlobalErrorHandler } from '@opentelemetry/core';
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { describeCause } from '../errors/gateway-error.js';
import type { Span, Tracer } from '../util/tracing.js';
import type { OtlpProtocol } from './otel-variables.js';

const NAME = 'dyndns-gateway';
const LAST_EXPORT_MS = 2000;
const WARN_EVERY_MS = 60_000;
const KINDS = { client: api.SpanKind.CLIENT, internal: api.SpanKind.INTERNAL };

/** The only file that knows OpenTelemetry. The library reads the other `OTEL_*` variables itself. */
export async function startTracer(
  protocol: OtlpProtocol,
  warn: (message: string) => void,
): Promise<Tracer & { stop(): Promise<void> }> {
  const { OTLPTraceExporter } =
    protocol === 'http/json'
      ? await import('@opentelemetry/exporter-trace-otlp-http')
      : await import('@opentelemetry/exporter-trace-otlp-proto');
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ 'service.name': NAME }))
      .merge(detectResources({ detectors: [envDetector] })),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
  });
  const tracer = provider.getTracer(NAME);

  let warnedAt = -Infinity;
  const onFailure = (error: unknown) => {
    if (performance.now() - warnedAt < WARN_EVERY_MS) return;
    warnedAt = performance.now();
    warn(`Cannot send traces to the collector: ${describeCause(error)}.`);
  };
  setGlobalErrorHandler(onFailure);

  return {
    startRequest(name, traceparent) {
      const remote = traceparent === undefined ? null : parseTraceParent(traceparent);
      const parent = remote
        ? api.trace.setSpanContext(api.ROOT_CONTEXT, { ...remote, isRemote: true })
        : api.ROOT_CONTEXT;
      const span = tracer.startSpan(name, { kind: api.SpanKind.SERVER }, parent);
      return span.isRecording() ? adapt(span, tracer) : undefined;
    },
    // Sends the spans that are left, but waits only briefly. The exporter may then still be trying.
    stop: () =>
      Promise.race([
        provider.shutdown().catch(onFailure),
        sleep(LAST_EXPORT_MS, undefined, { ref: false }),
      ]),
  };
}

function adapt(span: api.Span, tracer: api.Tracer): Span {
  return {
    child(name, kind) {
      const parent = api.trace.setSpan(api.ROOT_CONTEXT, span);
      return adapt(tracer.startSpan(name, { kind: KINDS[kind] }, parent), tracer);
    },
    end(attributes, finalName) {
      if (!span.isRecording()) return;
      if (finalName) span.updateName(finalName);
      if (attributes['error.type'] !== undefined)
        span.setStatus({ code: api.SpanStatusCode.ERROR });
      span.setAttributes(attributes).end();
    },
  };
}
