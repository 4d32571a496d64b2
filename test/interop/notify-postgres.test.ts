import { testSharedStore } from '../e2e/notify/shared-store.js';
import { forSuite } from '../support/lifecycle.js';
import { startNamed } from '../support/named.js';
import { startPostgres } from './support/databases.js';

const dns = forSuite(() => startNamed());
const database = forSuite(() => startPostgres());

testSharedStore(dns, async () => {
  await database.sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public;');
  return { history: database.url() };
});
