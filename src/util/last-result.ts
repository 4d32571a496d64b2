/** Keeps the result of slow work for as long as its inputs are the same. A failure is not kept. */
export class LastResult<Result> {
  private last: { inputs: readonly unknown[]; result: Promise<Result> } | undefined;

  get(inputs: readonly unknown[], work: () => Promise<Result>): Promise<Result> {
    if (this.last?.inputs.every((input, index) => input === inputs[index])) return this.last.result;
    const last = (this.last = { inputs, result: work() });
    last.result.catch(() => {
      if (this.last === last) this.last = undefined;
    });
    return last.result;
  }
}
