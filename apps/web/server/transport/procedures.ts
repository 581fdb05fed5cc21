import type { AnyTRPCProcedure } from "@trpc/server";
import type { z } from "zod";
import { appRouter } from "../api/router.ts";
import { costOf, type ProcedureMeta } from "../api/trpc.ts";

export interface Procedure {
  /** As tRPC knows it, such as `ledger.epochs`. */
  name: string;
  meta: ProcedureMeta;
  cost: number;
  inputs: z.ZodType[];
  output: z.ZodType | undefined;
}

/** At run time tRPC keeps procedures in one flat map by dotted name, although its type is nested. */
const definitions = appRouter._def.procedures as unknown as Record<string, AnyTRPCProcedure>;

export const procedures: Procedure[] = Object.entries(definitions).map(([name, { _def }]) => {
  const { meta = {}, inputs, output } = _def as unknown as Partial<Procedure> & Pick<Procedure, "inputs">;
  return { name, meta, cost: costOf(meta), inputs, output };
});
