/** A moment on the monotonic clock, which setting the system's time does not move. */
export type Deadline = number & { readonly brand: unique symbol };

export function deadlineIn(milliseconds: number): Deadline {
  return (performance.now() + milliseconds) as Deadline;
}

/** Whole milliseconds until the deadline; 0 once it has passed. */
export function timeLeft(deadline: Deadline): number {
  return Math.max(0, Math.ceil(deadline - performance.now()));
}
