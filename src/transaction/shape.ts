// State that changes shape: the options `migrate` and `schema` of the store and of sessions.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { after, describeIssues, isThenable, validatorOf } from "../schema.js";
import type { Awaitable, Logger } from "../spec.js";
import type { Entry } from "../storage/backend.js";
import { isPlainObject, seal } from "../values.js";

/** The first gives `old` a type where the step names none. The second admits a step that names any. */
type Step = ((old: Record<string, unknown>) => unknown) | CallableFunction;

export interface ShapeOptions {
  /**
   * Steps from each older shape to the next. Only ever add to the end. Where it is given, even as `[]`, a top-level key
   * of `initial` that a value lacks is filled in.
   */
  migrate?: readonly Step[];
  /** Checks a value when it is loaded and before it is written. Its output is not used. */
  schema?: StandardSchemaV1;
}

export const writtenLater = (name: string, done: number, known: number): Error =>
  new Error(
    `A stored ${name} was written by a later version of the bot, whose ${name}.migrate had ${done} steps where ` +
      `this has ${known}. It is left as it is. Run that version, or give this one the same list.`,
  );

export type Shape = ReturnType<typeof makeShape>;

/** `name` is "store" or "session". */
export function makeShape(name: string, initial: unknown, { migrate, schema }: ShapeOptions) {
  if (migrate !== undefined && !(Array.isArray(migrate) && migrate.every((step) => typeof step === "function"))) {
    throw new TypeError(`${name}.migrate must be a list of functions, each from one shape to the next.`);
  }
  const validate = schema === undefined ? undefined : validatorOf(`${name}.schema`, schema);
  const steps = [...(migrate ?? [])] as ((old: unknown) => unknown)[];
  const initialKeys = isPlainObject(initial) ? Object.keys(initial) : [];
  const upgraded = new WeakMap<Entry, unknown>();
  const valid = new WeakSet<object>();
  let hasWarned = false;

  const missingFrom = (value: unknown) =>
    isPlainObject(value) ? initialKeys.filter((key) => !Object.hasOwn(value, key)) : [];

  function applyStep(value: unknown, index: number): unknown {
    const step = `${name}.migrate[${index}]`;
    let next: unknown;
    try {
      next = steps[index]?.(value);
    } catch (cause) {
      throw new Error(`${step} failed on a stored value, which is untouched: ${cause}. Mend that step.`, { cause });
    }
    if (next === undefined) throw new TypeError(`${step} returned nothing. Have it return the new value.`);
    return seal(next, `What ${step} returned`);
  }

  /** An entry's value in today's shape. It is stored so only when it is next written. */
  function upgrade(entry: Entry): unknown {
    const { steps: done = 0 } = entry;
    if (done > steps.length) throw writtenLater(name, done, steps.length);
    if (!migrate || entry.value === undefined) return entry.value;
    if (upgraded.has(entry)) return upgraded.get(entry);
    let { value } = entry;
    for (let index = done; index < steps.length; index++) value = applyStep(value, index) as NonNullable<unknown>;
    const filled = missingFrom(value).map((key) => [key, (initial as Record<string, unknown>)[key]]);
    if (filled.length > 0) value = seal({ ...(value as object), ...Object.fromEntries(filled) }, name);
    upgraded.set(entry, value);
    return value;
  }

  function check(value: unknown, what: string, remedy: string): Awaitable<void> {
    if (!validate || value === undefined || valid.has(value as object)) return;
    const checking = after(validate(value), ({ issues }) => {
      if (issues) throw new TypeError(`${what} fails ${name}.schema (${describeIssues(issues, name)}). ${remedy}`);
      if (Object(value) === value) valid.add(value as object);
    });
    // A caller that meets other trouble first never awaits it.
    if (isThenable(checking)) checking.then(undefined, () => {});
    return checking;
  }

  const checkStored = (value: unknown, where: string) =>
    check(value, `The ${name} in "${where}"`, `It is untouched: repair it, or add a step to ${name}.migrate.`);

  function warnOfMissing(value: unknown, logger: Logger): void {
    const keys = missingFrom(value);
    if (keys.length === 0) return;
    hasWarned = true;
    logger.warn(
      { keys },
      `A stored ${name} lacks ${keys.map((key) => `"${key}"`).join(", ")}, which ${name}.initial has. ` +
        `To have such keys filled in, add migrate: [] beside ${name}.initial.`,
    );
  }

  return {
    /** What an entry written now has been through. */
    steps: steps.length || undefined,
    upgrade,
    /** `upgrade`, checked. `where` names the entry in an error. */
    load(entry: Entry, where: string, logger: Logger): Awaitable<unknown> {
      const value = upgrade(entry);
      if (!migrate && !hasWarned) warnOfMissing(value, logger);
      return validate ? after(checkStored(value, where), () => value) : value;
    },
    /** Throws what `load` would, unless the schema answers later. */
    checkAtOnce: (entry: Entry, where: string): void => void checkStored(upgrade(entry), where),
    checkNew:
      validate && ((value: unknown) => check(value, `The new ${name}`, "Nothing of the response takes effect.")),
  };
}
