import type { inferRouterOutputs } from "@trpc/server";
import type { ReactNode } from "react";
import { withQuery } from "../../format/urls.ts";
import type { OperationPlace } from "../../server/api/operations/paging.ts";
import type { AppRouter } from "../../server/api/router.ts";
import { PartialHistory } from "../chain/coverage.tsx";
import { indexPage, type RouteProps } from "../index-page.tsx";
import { SlotLink, ValidatorLink } from "../links.tsx";
import { Tabs } from "../navigation.tsx";
import { PageHeading } from "../sections.tsx";
import type { Column } from "../table.tsx";
import { Hex, Time } from "../values.tsx";
import { FilteredList, type ListPage, type ListQuery, listQuery, orComplaint } from "./filtered-list.tsx";

type Outputs = inferRouterOutputs<AppRouter>["operations"];
type Rows = { [Name in keyof Outputs]: Outputs[Name]["data"][number] };
type Lists = {
  [Name in keyof Rows]: (query: ListQuery) => Promise<ListPage<Rows[Name]> & Pick<Outputs["deposits"], "coverage">>;
};

interface OperationList<Name extends keyof Lists> {
  title: string;
  note: ReactNode;
  path: string;
  what: string;
  /** The address of each list under this title, by name. */
  tabs?: Record<string, string>;
  list: Name;
  /** Narrows a list of withdrawal requests to full exits or to partial withdrawals. */
  kind?: "exit" | "partial";
  columns: Column<Rows[NoInfer<Name>]>[];
}

export const PLACE_COLUMNS: Column<OperationPlace>[] = [
  { heading: "Slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Time (UTC)", wideOnly: true, cell: ({ time }) => <Time value={time} /> },
];

/** Makes the page of one kind of operation. */
export function operationsPage<Name extends keyof Lists>(definition: OperationList<Name>) {
  const { title, note, path, what, tabs = {}, list, kind, columns } = definition;
  return async function OperationsPage(route: RouteProps) {
    const query = await listQuery(route);
    const links = Object.entries(tabs).map(([name, href]) => [name, withQuery(href, { validator: query.validator })]);
    return indexPage(async (api) => {
      const lists: Lists = api.operations;
      const page = await orComplaint(lists[list]({ ...query, ...(kind && { kind }) }));
      return (
        <>
          <PageHeading title={title} note={note} />
          {links.length > 0 && (
            <Tabs
              label={title}
              tabs={Object.fromEntries(links)}
              current={Object.keys(tabs).find((name) => tabs[name] === path)}
            />
          )}
          <FilteredList<Rows[Name]>
            path={path}
            what={what}
            query={query}
            page={page}
            columns={[...PLACE_COLUMNS, ...columns]}
          />
          {typeof page !== "string" && <PartialHistory ranges={page.coverage} />}
        </>
      );
    });
  };
}

/** A deposit or a request may name a key that no validator has. */
export function ValidatorOrKey({ index, pubkey }: { index: number | null; pubkey: string | null }) {
  if (index !== null) return <ValidatorLink index={index} />;
  return (
    pubkey && (
      <>
        <span title={pubkey} className="font-mono text-[0.8125rem] sm:hidden">
          {pubkey.slice(0, 8)}…
        </span>
        <span className="max-sm:hidden">
          <Hex value={pubkey} what="public key" short />
        </span>
      </>
    )
  );
}

export const VALIDATOR_COLUMN: Column<{ validator_index: number | null; pubkey?: string | null }> = {
  heading: "Validator",
  cell: ({ validator_index, pubkey = null }) => <ValidatorOrKey index={validator_index} pubkey={pubkey} />,
};
