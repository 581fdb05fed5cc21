import { TRPCError } from "@trpc/server";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { NotIndexedError } from "../server/errors.ts";
import { type Api, frameStatus, withSnapshot } from "../server/page-data.ts";
import { describeSlotRanges } from "./chain/coverage.tsx";
import { LiveRefresh } from "./frame/live-refresh.tsx";
import { PageMessage } from "./notices.tsx";

type Query = Record<string, string | string[] | undefined>;

export interface RouteProps<Parameter extends string = never> {
  params: Promise<Record<Parameter, string>>;
  searchParams: Promise<Query>;
}

/** A form's empty field counts as absent. */
export async function queryValue({ searchParams }: { searchParams: Promise<Query> }, name: string) {
  return [(await searchParams)[name]].flat()[0] || undefined;
}

/** Several at once, as procedures and `withQuery` take them. */
export async function queryValues<Name extends string>(route: { searchParams: Promise<Query> }, ...names: Name[]) {
  const entries = await Promise.all(names.map(async (name) => [name, await queryValue(route, name)]));
  return Object.fromEntries(entries) as Record<Name, string | undefined>;
}

async function NotIndexed({ message }: { message: string }) {
  const status = await frameStatus();
  const covered = status?.coverage.blocks ?? [];
  return (
    <PageMessage title={covered.length > 0 ? message : "Nothing is indexed yet"}>
      <p>
        {covered.length > 0
          ? `This index covers ${describeSlotRanges(covered)}, and cannot say what happened outside that.`
          : "slotwatch has not finished taking in its starting state."}
      </p>
      <p>This page updates itself as the index grows.</p>
      <LiveRefresh headRoot={status?.head_root ?? null} />
    </PageMessage>
  );
}

/** Renders a page from one snapshot of the index, or else says why it cannot. */
export async function indexPage(render: (api: Api) => Promise<ReactNode>): Promise<ReactNode> {
  try {
    return await withSnapshot(render);
  } catch (error) {
    if (error instanceof NotIndexedError) return <NotIndexed message={error.message} />;
    if (error instanceof TRPCError && (error.code === "NOT_FOUND" || error.code === "BAD_REQUEST")) notFound();
    throw error;
  }
}
