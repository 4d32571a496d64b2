import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { classifyRepeats, RECIPES } from '../../../src/views/recipes/index.js';
import { DAY, repeatHoursFor } from '../../../src/views/recipes/recipe.js';
import { PROJECT } from '../../support/processes.js';

const DOC = join(PROJECT, 'docs/devices.md');
const EXPIRE_AFTER = 35 * DAY;
const EXAMPLE = {
  scheme: 'https',
  server: 'dyndns.example.org',
  path: '',
  host: 'home.dyn.example.org',
  user: 'home.dyn.example.org',
  repeatHours: repeatHoursFor(EXPIRE_AFTER),
};

function section(recipe) {
  const { where, fields, files = {}, repeats, notes } = recipe.instruct(EXAMPLE);
  const rows = Object.entries(fields ?? {}).map(
    ([label, value]) => `| ${label} | \`${value.replaceAll('|', '\\|')}\` |`,
  );
  const verdict = repeats && classifyRepeats(repeats, EXPIRE_AFTER);
  const remarks = verdict ? [`${verdict.atRisk ? '**Warning.** ' : ''}${verdict.text}`] : [];
  return [
    `## ${recipe.name}`,
    where,
    ...(fields ? [['| Field | Value |', '| - | - |', ...rows].join('\n')] : []),
    ...Object.entries(files).map(([title, text]) => `${title}:\n\n\`\`\`text\n${text}\n\`\`\``),
    [...remarks, ...notes].map((note) => `- ${note}`).join('\n'),
  ].join('\n\n');
}

test('docs/devices.md contains the recipes of the home page', async () => {
  const [introduction] = /^[^]*?-->/.exec(readFileSync(DOC, 'utf8'));
  const text = [introduction, ...RECIPES.map(section)].join('\n\n');
  await expect(await format(text, { parser: 'markdown' })).toMatchFileSnapshot(DOC);
});
