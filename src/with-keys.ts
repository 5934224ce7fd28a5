/**
 * `{ ...base, ...added }`, for the path of every update. On Node 20 each copy made by a spread gets a hidden class of
 * its own once a key is added, which slows all code that reads it. Not for outside data, which may hold "__proto__".
 */
export function withKeys<Base extends object, Added extends object>(base: Base, added: Added): Base & Added {
  return Object.assign({}, base, added);
}
