import { sqliteStore } from '../support/stores.js';
import { eventsSuite } from './events.js';

eventsSuite(sqliteStore);
