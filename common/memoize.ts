/** Calls `compute` once for each distinct key, which by default is the argument itself. */
export function memoize<Argument, Result>(
  compute: (argument: Argument) => Result,
  keyOf: (argument: Argument) => unknown = (argument) => argument,
): (argument: Argument) => Result {
  const known = new Map<unknown, { result: Result }>();
  return (argument) => {
    const key = keyOf(argument);
    const entry = known.get(key) ?? { result: compute(argument) };
    known.set(key, entry);
    return entry.result;
  };
}

/** The same for objects, with each result kept only as long as its object is. */
export function memoizeWeakly<Argument extends object, Result>(
  compute: (argument: Argument) => Result,
): (argument: Argument) => Result {
  const known = new WeakMap<Argument, { result: Result }>();
  return (argument) => {
    const entry = known.get(argument) ?? { result: compute(argument) };
    known.set(argument, entry);
    return entry.result;
  };
}
