import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STANDARD_ERRORS } from '../../src/errors/codes.js';
import { GatewayError, toStandardError } from '../../src/errors/gateway-error.js';
import { statusOf, wordOf } from '../../src/http/server/status.js';
import { PROJECT } from '../support/processes.js';

test('no standard message holds a word that some client takes for success', () => {
  const misleading = [...STANDARD_ERRORS.values()].filter(({ message }) =>
    /good|nochg|ok|true|updated|success|\n/i.test(message),
  );
  expect(misleading).toEqual([]);
});

test('each word goes with the status that the manual gives it', () => {
  const rows = readFileSync(join(PROJECT, 'docs/http.md'), 'utf8').split('\n');
  const undocumented = [...STANDARD_ERRORS.keys()]
    .map((code) => new GatewayError(code))
    .filter(
      (error) =>
        !rows.some(
          (row) =>
            row.split('|')[1]?.includes(String(statusOf(error))) &&
            row.includes(`\`${wordOf(error)}\``),
        ),
    );
  expect(undocumented).toEqual([]);
});

test("a bug's message, which may quote input, stays out of the log", () => {
  const error = toStandardError(new TypeError('cannot read hunter2\n    at hunter2'));
  expect(statusOf(error)).toBe(503);
  expect(error.logDetail).toMatch(/^TypeError +at .*messages\.test/);
  expect(error.logDetail).not.toContain('hunter2');
});

test('a message that was written for an operator never reaches a device', () => {
  const error = toStandardError(new GatewayError('failed', 'Cannot read /etc/good.key.'));
  expect(error.code).toBe('internal');
  expect(error.message).not.toContain('good');
});
