// Checked by tsc, never run.
import { makeApp } from "tg-ring";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const schema = z.object({ name: z.string(), coins: z.number() });

makeApp([["/me", ({ session }) => void expectTypeOf(session).toEqualTypeOf<{ name: string; coins: number }>()]], {
  session: { initial: { name: "", coins: 10 }, migrate: [(old) => ({ name: `${old.first} ${old.last}` })], schema },
});

interface First {
  euros: number;
}

makeApp([["/me", ({ store }) => void expectTypeOf(store.cents).toEqualTypeOf<number>()]], {
  store: {
    initial: { cents: 0 },
    migrate: [
      (old: First) => ({ cents: old.euros * 100 }),
      ({ cents }: { cents: number }) => ({ cents }),
      (old: readonly number[]) => ({ cents: old.length }),
      (old) => ({ ...old, seen: true }),
    ],
  },
});

makeApp([], { store: { migrate: [] } });
// @ts-expect-error A list of steps is wanted.
makeApp([], { store: { migrate: (old: First) => old } });
// @ts-expect-error Only a Standard Schema will do.
makeApp([], { session: { schema: {} } });
