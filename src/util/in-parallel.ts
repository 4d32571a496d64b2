/** Works through the items, several at a time. After a failure it starts no more, and waits for the rest. */
export async function inParallel<T>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const queue = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const drain = async (first: T) => {
    let next: IteratorResult<T> = { value: first };
    try {
      while (!next.done) {
        await work(next.value);
        if (failures.length > 0) return;
        next = queue.next();
      }
    } catch (error) {
      failures.push(error);
    }
  };
  const workers: Promise<void>[] = [];
  while (workers.length < width) {
    const next = queue.next();
    if (next.done) break;
    workers.push(drain(next.value));
  }
  await Promise.all(workers);
  if (failures.length > 0) throw failures[0];
}
