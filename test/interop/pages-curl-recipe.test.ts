import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findRecipe } from '../../src/views/recipes/index.js';
import { SECRET_PLACEHOLDER } from '../../src/views/recipes/recipe.js';
import { makeKey } from '../support/dns-tools.js';
import { startGateway } from '../support/gateway.js';
import { folderForTest, forTest } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { run } from '../support/processes.js';

test("the curl recipe's cron line prints nothing on success, and an error for a wrong secret", async () => {
  const key = makeKey('home.example.test');
  const named = await forTest(
    startNamed({ zones: { 'example.test': 'home AAAA 2001:db8::1' }, keys: [key] }),
  );
  const gateway = await forTest(startGateway(named));
  const server = new URL(gateway.url).host;
  const { files } = findRecipe('curl').instruct({
    scheme: 'http',
    server,
    path: '',
    host: key.name,
    user: key.name,
    repeatHours: 24,
  });
  const [[configPath, config], [, cronLine]] = Object.entries(files);
  const file = join(folderForTest(), 'dyndns.curl');
  const command = cronLine.split(' root ')[1].replace(configPath, file);
  function runJob(secret) {
    writeFileSync(file, config.replace(SECRET_PLACEHOLDER, secret));
    return run('sh', ['-c', command]);
  }

  expect(await runJob('d3Jvbmc=')).toMatchObject({
    code: 22,
    stderr: expect.stringContaining('401'),
  });
  expect(await named.values(key.name, 'A')).toEqual([]);
  const silent = { code: 0, stdout: '', stderr: '' };
  expect([await runJob(key.secret), await runJob(key.secret)]).toEqual([silent, silent]);
  expect(await named.host(key.name)).toMatchObject({ A: ['127.0.0.1'], AAAA: ['2001:db8::1'] });
});
