import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROJECT } from '../support/processes.js';
import { losses } from './parts/compare.js';
import { PARTS } from './parts/index.js';
import { withSite } from './parts/site.js';

const program = join(PROJECT, 'dist/cli/main.js');

// With the history on, the console opens on its overview. The list of zones is a page like any other.
const FIRST_PAGE =
  /> location: (?:was "((?:admin\/)?)zones", is "\1home"|was "sign-in", is "sign-in\?next=zones")$/;

// 1.1.0 is commit 7b640c1. A release's files never change once they are recorded.
describe.each(['1.1.0'])('what %s stored and offered is still there', (version) => {
  const release = join(import.meta.dirname, version);

  test.concurrent.for(Object.keys(PARTS))('%s', async (name, { expect }) => {
    const recorded = JSON.parse(readFileSync(join(release, `${name}.json`), 'utf8'));
    expect(recorded).not.toEqual({});
    const lost = losses(recorded, await withSite({ program, release }, PARTS[name]));
    expect(lost.filter((loss) => !FIRST_PAGE.test(loss))).toEqual([]);
  });
});

describe('the comparison', () => {
  test('allows new fields and another order', () => {
    expect(losses({ a: [{ b: 1 }, { b: 2 }] }, { a: [{ b: 2, c: 3 }, { b: 1 }], d: 4 })).toEqual(
      [],
    );
  });

  test.each([
    [{ a: { b: null } }, { a: {} }, 'a > b: was null, is missing'],
    [{ a: 1 }, { a: '1' }, 'a: was 1, is "1"'],
    [{ a: {} }, { a: [] }, 'a: was {}, is []'],
    [{ a: [1, 1] }, { a: [1] }, 'a: was [1], is []'],
    [{ a: [1] }, { a: [1, 2] }, 'a: was [], is [2]'],
  ])('finds that %j is not %j', (recorded, now, loss) => {
    expect(losses(recorded, now)).toEqual([loss]);
  });
});
