import { describe } from 'vitest';
import { undoModelSuite } from '../e2e/history/undo-model.js';
import { startSignedInPlace, startViewsByKey } from '../support/bind-setups.js';

const startViews = (options) =>
  startViewsByKey({ ...options, inside: { 'seed4.test': 'n0 CNAME n1\nn1 A 10.0.0.1' } });

describe.each([
  ['signed in place', startSignedInPlace, { merge_signed_zones: 'all' }],
  ['with two views chosen by key', startViews, {}],
])('BIND %s', (_, start, settings) => undoModelSuite(start, { settings, seeds: [4], steps: 20 }));
