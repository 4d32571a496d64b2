const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/**
 * Lists what was recorded and is now missing or different. An object may have gained fields. An
 * array must have the same items in any order, since one more may be one that the caller must not see.
 */
export function losses(recorded, now, path = []) {
  if (isObject(recorded) && isObject(now))
    return Object.entries(recorded).flatMap(([key, item]) =>
      losses(item, now[key], [...path, key]),
    );
  if (Array.isArray(recorded) && Array.isArray(now)) {
    const added = [...now];
    const lost = recorded.filter((item) => {
      const index = added.findIndex((other) => losses(item, other).length === 0);
      if (index >= 0) added.splice(index, 1);
      return index < 0;
    });
    return lost.length + added.length === 0 ? [] : [describe(path, lost, added)];
  }
  return recorded === now ? [] : [describe(path, recorded, now)];
}

function describe(path, was, is) {
  return `${path.join(' > ')}: was ${JSON.stringify(was)}, is ${JSON.stringify(is) ?? 'missing'}`;
}
