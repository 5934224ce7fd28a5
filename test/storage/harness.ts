import { type Capacity, type Change, openerOf, type Storage } from "../../src/storage/backend.js";

export const START = 1_700_000_000_000;
export const NO_CAPACITY = { lanes: 0, urgent: 0 };
export const FULL_CAPACITY = { lanes: 1_000_000, urgent: 1_000_000, large: 1_000_000 };

const quiet = () => {};
export const hooks = { logger: { debug: quiet, info: quiet, warn: quiet, error: quiet }, wake: quiet, onNotice: quiet };

/** Opens one bot's backend, with a clock that the test moves. */
export async function drive(storage: Storage, botId = 1) {
  const backend = await openerOf(storage)(botId, hooks);
  const sync = (changes: Change[] = [], capacity: Capacity = NO_CAPACITY) =>
    backend.sync({ now: driver.now, changes, capacity });
  const driver = {
    backend,
    now: START,
    sync,
    verdicts: async (...changes: Change[]) => (await sync(changes)).verdicts,
    claim: async (...changes: Change[]) => (await sync(changes, FULL_CAPACITY)).claimed,
    bodies: async (lane: string) => (await backend.lane(lane, 10_000)).map(({ body }) => body),
    value: async (key: string) => (await backend.read(key))?.value,
  };
  return driver;
}

export type Driver = Awaited<ReturnType<typeof drive>>;

export const add = (lane: string, body: string, rest = {}): Change => ({ add: [{ lane, body, ...rest }] });
export const finish = ({ id }: { id: number }): Change => ({ job: { id, finish: true } });
export const put = (key: string, value: unknown, version: number, expect?: number): Change => ({
  writes: [{ key, expect, entry: { value, version } }],
});
export const times = <T>(length: number, make: (index: number) => T): T[] =>
  Array.from({ length }, (_, index) => make(index));
