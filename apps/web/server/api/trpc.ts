import { initTRPC, TRPCError } from "@trpc/server";
import type { OpenApiMeta } from "trpc-to-openapi";
import type { IndexView } from "../../../../core/index/view.ts";
import { readSnapshot } from "../db/database.ts";
import { NotIndexedError, publicError, requireView } from "../http/errors.ts";
import { charge, currentRequest, hasAdminToken, isAdmin } from "../http/request-context.ts";
import type { Method } from "../http/route.ts";

export interface ProcedureMeta extends OpenApiMeta {
  /** In units of the rate limit: 1 for a lookup, 2 for a page of a list, 5 for a range, up to 50 for a scan. */
  cost?: number;
  /** Whether the REST route also gives its `data` as CSV. */
  csv?: boolean;
  /** Set by `adminProcedure`. */
  admin?: boolean;
}

export function costOf(meta: ProcedureMeta | undefined): number {
  return meta?.cost ?? 1;
}

export interface Context {
  /** Runs `answer` on a snapshot of the index. The view is null while nothing is indexed. */
  read<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T>;
  /** For a page that has checked the admin token itself. */
  admin?: boolean;
}

/** Takes a new snapshot for each procedure. */
export function createContext(): Context {
  return { read: readSnapshot };
}

const trpc = initTRPC
  .context<Context>()
  .meta<ProcedureMeta>()
  .create({
    isDev: false,
    errorFormatter: ({ shape, error }) => ({
      ...shape,
      data: { ...shape.data, not_indexed: error instanceof NotIndexedError },
    }),
  });

export const { router } = trpc;

export const baseProcedure = trpc.procedure.use(async ({ meta, next }) => {
  if (!currentRequest()?.prepaidCalls) await charge(costOf(meta));
  const result = await next();
  if (!result.ok) throw publicError(result.error);
  return result;
});

/** Answers from one snapshot, `ctx.view`. */
export const indexProcedure = baseProcedure.use(({ ctx, next }) =>
  ctx.read((view) => next({ ctx: { view: requireView(view) } })),
);

/** For the bearer of `--admin-token` alone. */
export const adminProcedure = baseProcedure.meta({ admin: true }).use(({ ctx, next }) => {
  if (ctx.admin || isAdmin()) return next();
  throw hasAdminToken()
    ? new TRPCError({ code: "UNAUTHORIZED", message: "This needs the admin token, as Authorization: Bearer TOKEN" })
    : new TRPCError({ code: "FORBIDDEN", message: "This needs a server that was started with --admin-token" });
});

/** Serves a procedure at `/api{path}` too. */
export function rest(path: `/${string}`, summary: string, method: Method = "GET"): ProcedureMeta {
  return { openapi: { method, path, summary, protect: false } };
}
