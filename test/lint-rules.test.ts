import { join } from 'node:path';
import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { PROJECT } from './support/processes.js';

const eslint = new ESLint({
  cwd: PROJECT,
  overrideConfig: tseslint.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => ruleId.startsWith('imports/'),
});

test.each([
  ['services/ddns/view.ts', 'channel.sendSigned(update);', ['imports/only-in']],
  ['services/gateway.ts', 'const { sendUpdate } = client;', ['imports/only-in']],
  ['cli/main.ts', 'primary.merger.submitUpdate(zone);', ['imports/only-in']],
  ['cli/main.ts', "import { encodeUpdate } from '../dns/wire/request.js';", ['imports/only-in']],
  ['primary/commit.ts', 'channel.sendSigned(update);', []],
  ['dns/name.ts', "import '../model/stamp-time.js';", ['imports/order']],
  ['dns/name.ts', "import './update.js';", ['imports/no-cycle']],
])('in src/%s, %s breaks %j', async (file, code, rules) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: join(PROJECT, 'src', file) });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(rules);
});
