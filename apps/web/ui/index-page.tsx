import type { TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { DatabaseZap, Hourglass, SearchX, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { type Api, pageContext } from "../shared/page-context.ts";
import { isApiError, isNotIndexed } from "./api-errors.ts";
import { BackButton } from "./back-button.tsx";
import { describeSlotRanges } from "./chain/coverage.tsx";
import { LiveRefresh } from "./frame/live-refresh.tsx";
import { Link } from "./links.tsx";
import { PageMessage } from "./notices.tsx";
import { frameStatus } from "./page-data.ts";

type Query = Record<string, string | string[] | undefined>;

export interface RouteProps<Parameter extends string = never> {
  params: Promise<Record<Parameter, string>>;
  searchParams: Promise<Query>;
}

/** A form's empty field counts as absent. */
export async function queryValue({ searchParams }: { searchParams: Promise<Query> }, name: string) {
  return [(await searchParams)[name]].flat()[0] || undefined;
}

/** Reads several query parameters into an object, which procedures and `withQuery` accept. */
export async function queryValues<Name extends string>(route: { searchParams: Promise<Query> }, ...names: Name[]) {
  const entries = await Promise.all(names.map(async (name) => [name, await queryValue(route, name)]));
  return Object.fromEntries(entries) as Record<Name, string | undefined>;
}

async function NotIndexed({ message }: { message: string }) {
  const status = await frameStatus();
  const covered = status?.coverage.blocks ?? [];
  return (
    <PageMessage icon={DatabaseZap} title={covered.length > 0 ? message : "Nothing is indexed yet"}>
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

const REFUSALS = {
  400: { title: "This address cannot be read", icon: TriangleAlert },
  404: { title: "Not found", icon: SearchX },
  429: { title: "Too many requests", icon: Hourglass },
  503: { title: "Not now", icon: Hourglass },
};

/** Rendered as a page, since what Next makes of `notFound()` is blank without scripts. */
function refusal(error: TRPCError): ReactNode {
  const status = getHTTPStatusCodeFromError(error);
  if (!(status in REFUSALS)) throw error;
  pageContext().setStatus(status);
  return (
    <PageMessage {...REFUSALS[status as keyof typeof REFUSALS]}>
      <p>{error.message.replace(/\.?$/, ".")}</p>
      <div className="flex justify-center gap-2 pt-2">
        <BackButton />
        <Link href="/" className="button">
          Overview
        </Link>
      </div>
    </PageMessage>
  );
}

/** Renders a page from one snapshot of the index, or else says why it cannot. */
export async function indexPage(render: (api: Api) => Promise<ReactNode>): Promise<ReactNode> {
  try {
    return await pageContext().withSnapshot(render);
  } catch (error) {
    if (isNotIndexed(error)) return <NotIndexed message={error.message} />;
    if (isApiError(error)) return refusal(error);
    throw error;
  }
}

/** Turns a "not indexed" error into null, for a part that a page can do without. */
export function unlessNotIndexed<T>(answer: Promise<T>): Promise<T | null> {
  return answer.catch((error) => {
    if (isNotIndexed(error)) return null;
    throw error;
  });
}

/** Casts a query parameter to an enum type. The cast is safe because the procedure validates its input. */
export function asChoice<Choice>(value: string | undefined): Choice {
  return value as Choice;
}
