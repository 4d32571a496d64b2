import { expect, test } from 'vitest';
import { chooseProtocol } from '../../src/app/otel-variables.js';

const COLLECTOR = 'https://collector.test';

test.each([
  [{ OTEL_SERVICE_NAME: 'mine' }, undefined, []],
  [{ OTEL_TRACES_EXPORTER: 'console, otlp' }, 'http/protobuf', []],
  [
    { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: COLLECTOR, OTEL_SDK_DISABLED: 'false' },
    'http/protobuf',
    [],
  ],
  [
    {
      OTEL_EXPORTER_OTLP_ENDPOINT: COLLECTOR,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc',
      OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json',
    },
    'http/json',
    [],
  ],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'user:hunter2@collector.test:4318' },
    undefined,
    [expect.stringMatching(/^(?!.*hunter2).*must be a URL/)],
  ],
])('%j selects %s', (env, protocol, expected) => {
  const warnings = [];
  expect([chooseProtocol(env, (message) => warnings.push(message)), warnings]).toEqual([
    protocol,
    expected,
  ]);
});
