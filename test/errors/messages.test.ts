import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { REASONS } from '../../src/errors/reasons.js';
import { toRefusal } from '../../src/errors/refusal.js';
import { PROJECT } from '../support/processes.js';

test('no refusal holds a word that some client takes for success', () => {
  const misleading = Object.values(REASONS).filter(([, , text]) =>
    /good|nochg|ok|true|updated|success|\n/i.test(text),
  );
  expect(misleading).toEqual([]);
});

test('each word goes with the status that the manual gives it', () => {
  const rows = readFileSync(join(PROJECT, 'docs/http.md'), 'utf8').split('\n');
  const undocumented = Object.values(REASONS).filter(
    ([status, word]) =>
      !rows.some(
        (row) => row.split('|')[1]?.includes(String(status)) && row.includes(`\`${word}\``),
      ),
  );
  expect(undocumented).toEqual([]);
});

test("a bug's message, which may quote input, stays out of the log", () => {
  const refusal = toRefusal(new TypeError('cannot read hunter2\n    at hunter2'));
  expect(refusal.status).toBe(503);
  expect(refusal.logDetail).toMatch(/^TypeError +at .*refusal\.test/);
  expect(refusal.logDetail).not.toContain('hunter2');
});
