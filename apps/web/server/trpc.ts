import { type IndexView, readIndex } from "@core/index/view.ts";
import { initTRPC } from "@trpc/server";
import type { OpenApiMeta } from "trpc-to-openapi";
import { database } from "./database.ts";
import { NotIndexedError, publicError, requireView } from "./errors.ts";

export interface Context {
  /** Lends a snapshot of the index, which is null while nothing is indexed. */
  read<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T>;
}

/** Takes a new snapshot for each procedure. */
export function createContext(): Context {
  return { read: (answer) => readIndex(database(), answer) };
}

const trpc = initTRPC
  .context<Context>()
  .meta<OpenApiMeta>()
  .create({
    isDev: false,
    errorFormatter: ({ shape, error }) => ({
      ...shape,
      data: { ...shape.data, not_indexed: error instanceof NotIndexedError },
    }),
  });

export const { router } = trpc;

export const baseProcedure = trpc.procedure.use(async ({ next }) => {
  const result = await next();
  if (!result.ok) throw publicError(result.error);
  return result;
});

/** Answers from one snapshot, `ctx.view`. */
export const indexProcedure = baseProcedure.use(({ ctx, next }) =>
  ctx.read((view) => next({ ctx: { view: requireView(view) } })),
);

/** Serves a procedure at `/api{path}` too. */
export function rest(path: `/${string}`, summary: string, method: "GET" | "POST" = "GET"): OpenApiMeta {
  return { openapi: { method, path, summary, protect: false } };
}
