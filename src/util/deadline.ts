import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = { first: 5, longest: 100, slowAfter: 1000 };

/** A moment on the monotonic clock, which setting the system's time does not move. */
export type Deadline = number & { readonly brand: unique symbol };

export function deadlineIn(milliseconds: number): Deadline {
  return (performance.now() + milliseconds) as Deadline;
}

/** Whole milliseconds until the deadline; 0 once it has passed. */
export function timeLeft(deadline: Deadline): number {
  return Math.max(0, Math.ceil(deadline - performance.now()));
}

/** Repeats `attempt` until its result is truthy or the time is up. After a second it calls `onSlow`, once. */
export async function poll<T>(
  attempt: () => Promise<T> | T,
  limitMs: number,
  onSlow?: () => void,
): Promise<T> {
  const deadline = deadlineIn(limitMs);
  const timer = onSlow && setTimeout(onSlow, POLL_MS.slowAfter);
  try {
    for (let pause = POLL_MS.first; ; pause = Math.min(2 * pause, POLL_MS.longest)) {
      const result = await attempt();
      if (result || timeLeft(deadline) === 0) return result;
      await sleep(pause);
    }
  } finally {
    clearTimeout(timer);
  }
}
