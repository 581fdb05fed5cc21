import { formatCount, formatInteger, formatShare } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { BidSummary } from "../../server/api/builders/summary.ts";
import type { OperationPlace } from "../../server/api/operations/paging.ts";
import type { Status } from "../../server/api/status/router.ts";
import type { Api } from "../../shared/page-context.ts";
import { RoughCoins } from "../amounts.tsx";
import { PartialHistory } from "../chain/coverage.tsx";
import type { ListPage } from "../history/filtered-list.tsx";
import { PLACE_COLUMNS } from "../history/operations-page.tsx";
import { CursorPager, PAGE_SIZE, Tabs } from "../navigation.tsx";
import { Stat, Stats } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";
import { BID_COLUMNS, BUILDER_COLUMN, REQUEST_COLUMNS, WITHDRAWAL_COLUMNS } from "./columns.tsx";

const LISTS = { bids: "Bids", withdrawals: "Payments", requests: "Deposits and exits" };
type List = keyof typeof LISTS;

export interface Activity {
  path: string;
  /** The builder whose activity is listed. If absent, all builders' is. */
  builder?: number;
  list: string | undefined;
  cursor: string | undefined;
}

export function BidStats({ summary, ofOne = false }: { summary: BidSummary; ofOne?: boolean }) {
  const { bids, self_built, value, payloads, first_slot } = summary;
  const decided = payloads.included + payloads.skipped + payloads.withheld;
  return (
    <Stats>
      <Stat label={ofOne ? "Bids won" : "Blocks"} detail={`Since slot ${formatInteger(first_slot)}, a day at most`}>
        {formatInteger(bids)}
      </Stat>
      <Stat label="Sum of bids" detail={ofOne ? "Paid or not" : `${formatCount(self_built, "block")} self-built`}>
        <RoughCoins gwei={value} decimals={4} />
      </Stat>
      <Stat label="Payloads included" detail={`${formatInteger(payloads.included)} of ${formatInteger(decided)}`}>
        {formatShare(payloads.included, decided) ?? "–"}
      </Stat>
      <Stat
        label="Withheld"
        detail={
          payloads.skipped > 0
            ? `${formatInteger(payloads.skipped)} more revealed, but not built on`
            : "Payloads that never came"
        }
      >
        {formatInteger(payloads.withheld)}
      </Stat>
    </Stats>
  );
}

/** The tabs of a builder's lists, or of everyone's, with the chosen list under them. */
export async function renderActivity(api: Api, { path, builder, list: asked, cursor }: Activity) {
  const list = (Object.keys(LISTS) as List[]).find((name) => name === asked) ?? "bids";
  const pathOf = (name: string) => withQuery(path, { list: name === "bids" ? null : name });
  const query = { builder, cursor, limit: PAGE_SIZE };

  function table<Row>(
    page: ListPage<Row & OperationPlace> & { coverage: Status["coverage"]["blocks"] },
    columns: Column<Row>[],
  ) {
    const shown = columns.filter((column) => builder === undefined || column.heading !== BUILDER_COLUMN.heading);
    const empty = `There are no ${cursor ? "more " : ""}${LISTS[list].toLowerCase()}.`;
    return (
      <>
        <Table<Row & OperationPlace>
          label={LISTS[list]}
          columns={[...PLACE_COLUMNS, ...shown]}
          rows={page.data}
          empty={empty}
        />
        <CursorPager path={pathOf(list)} cursor={cursor} next={page.next_cursor} inPlace />
        <PartialHistory ranges={page.coverage} />
      </>
    );
  }

  const tabs = Object.fromEntries(Object.entries(LISTS).map(([name, title]) => [title, pathOf(name)]));
  return (
    <>
      <Tabs label="Activity" tabs={tabs} current={LISTS[list]} />
      {list === "bids" && table(await api.builders.bids(query), BID_COLUMNS)}
      {list === "withdrawals" && table(await api.builders.withdrawals(query), WITHDRAWAL_COLUMNS)}
      {list === "requests" && table(await api.builders.requests(query), REQUEST_COLUMNS)}
    </>
  );
}
