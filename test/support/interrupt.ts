import { readdirSync } from 'node:fs';
import { expect } from 'vitest';

const HOOK = new URL('kill-after-step.js', import.meta.url);

/**
 * Kills a real command (SIGKILL) just after its first step, then after its second, and so on, until
 * it finishes undisturbed. A step is a call that changes something: creating, writing, renaming or
 * removing a file, starting or signalling a program, or sending an UPDATE.
 *
 * - `prepare()` sets up the state before the command. Its result is passed to the others.
 * - `run(env, prepared)` runs the command with these variables added, and returns what `dyndns()` does.
 * - `afterKill(step, prepared)` gets a description of the last step, such as `rename to /…/users`.
 * - `ignore` matches the descriptions of steps that need no run of their own.
 *
 * Returns the steps, and the result of the undisturbed run.
 */
export async function killAfterEachStep({ prepare = () => {}, run, afterKill, ignore = /(?!)/ }) {
  const steps = [];
  for (;;) {
    const prepared = await prepare();
    const env = {
      NODE_OPTIONS: `--import=${HOOK.href}`,
      KILL_AFTER_STEP: String(steps.length + 1),
      KILL_IGNORES: ignore.source,
    };
    const result = await run(env, prepared);
    const step = /^killed after: (.*)$/m.exec(result.stderr)?.[1];
    if (step === undefined) return { steps, result, prepared };
    steps.push(step);
    await afterKill(step, prepared);
  }
}

/**
 * Expects that, whichever step the command is killed after, a second run leaves the same
 * `state(prepared)` as an undisturbed run. The second run must succeed, unless its error matches
 * `alreadyDone`: after the last steps nothing is left to do. Returns the steps.
 */
export async function expectSecondRunFinishes({ state, alreadyDone = /(?!)/, ...options }) {
  const outcomes = [];
  const { steps, result, prepared } = await killAfterEachStep({
    ...options,
    async afterKill(step, prepared) {
      const { code, stderr } = await options.run({}, prepared);
      const error = code === 0 || alreadyDone.test(stderr) ? undefined : stderr;
      outcomes.push({ step, error, state: await state(prepared) });
    },
  });
  expect(result).toMatchObject({ code: 0 });
  expect(steps).not.toEqual([]);
  const expected = await state(prepared);
  for (const { step, ...outcome } of outcomes)
    expect(outcome, `killed after: ${step}`).toEqual({ error: undefined, state: expected });
  return steps;
}

/** The temporary files and locks in a folder and below it. */
export function leftovers(folder) {
  return readdirSync(folder, { recursive: true }).filter((path) => /\.(tmp|lock)$/.test(path));
}
