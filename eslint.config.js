import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import * as imports from './scripts/import-rules.js';

// Each place in src/ may import only from those before it.
const PLACES = [
  'errors/',
  'util/',
  ...['dns/', 'dns/zone-file/', 'dns/wire/', 'dns/client/'],
  'config/',
  'model/',
  ...['backends/bind/', 'backends/sql-source/'],
  'primary/',
  // Devices depend on nothing but the DNS server, so their service stands before the mirror.
  ...['services/accounts/', 'services/ddns/'],
  ...['mirror/', 'store/'],
  ...['services/records/', 'services/zones/', 'services/history/', 'services/devices/'],
  ...['services/notify/', 'services/gateway.ts'],
  'views/',
  ...['http/server/', 'http/modes/', 'http/ui/pages/', 'http/ui/console/', 'http/api/'],
  ...['http/protocols/', 'http/app.ts'],
  'app/',
  ...['cli/common/', 'cli/system/', 'cli/guide/'],
  ...['cli/check/', 'cli/init/', 'cli/key/', 'cli/user/', 'cli/devices/'],
  ...['cli/records/', 'cli/history/', 'cli/zone.ts', 'cli/mode.ts', 'cli/serve.ts', 'cli/main.ts'],
];
const PACKAGE_OWNERS = {
  'dns-packet': 'dns',
  ...{ kysely: 'store', libsql: 'store' },
  ...{ koa: 'http', '@koa/*': 'http', 'koa-*': 'http' },
};

const packageRules = [...new Set(PLACES.map((place) => place.split('/')[0]))].map((folder) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: Object.entries(PACKAGE_OWNERS)
          .filter(([, owner]) => owner !== folder)
          .map(([name, owner]) => ({ group: [name], message: `Only src/${owner} uses this.` })),
      },
    ],
  },
}));

// Every change of records passes the policy and makes an event only if nothing else can send one.
// The other files listed here send updates that write nothing, to test a key or a right.
const UPDATE_SENDERS = {
  sendSigned: ['primary/commit.ts', 'primary/signed-channel.ts'],
  submitUpdate: ['primary/signed-channel.ts'],
  sendUpdate: [
    ...['dns/client/update-merger.ts', 'primary/signed-channel.ts'],
    ...['primary/key-finder.ts', 'primary/lookup.ts', 'primary/zone-probe.ts'],
  ],
  encodeUpdate: ['dns/wire/request.ts', 'dns/client/client.ts', 'primary/zone-probe.ts'],
};

export default defineConfig(
  { ignores: ['dist', '.bind', 'data'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { imports },
    rules: {
      'imports/no-cycle': 'error',
      'imports/order': ['error', PLACES],
      'imports/only-in': ['error', UPDATE_SENDERS],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  packageRules,
);
