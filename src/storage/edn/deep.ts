// Recursion that keeps its frames on the heap, since a stored value may be deeper than the call stack allows.

export type Deep<T> = Generator<Deep<unknown>, T, unknown>;

/** `yield* descend(step)` is the recursive call. */
export function* descend<T>(step: Deep<T>): Deep<T> {
  return (yield step) as T;
}

export function runDeep<T>(first: Deep<T>): T {
  const stack: Deep<unknown>[] = [first];
  let result: unknown;
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const step = top.next(result);
    if (step.done) stack.pop();
    else stack.push(step.value);
    result = step.value;
  }
  return result as T;
}
