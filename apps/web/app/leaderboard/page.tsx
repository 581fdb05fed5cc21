import { LEADERBOARD_DAYS } from "@core/ledger/read-leaders.ts";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { Leader } from "../../server/api/validators/leaderboard.ts";
import { Change } from "../../ui/amounts.tsx";
import { describeSlotRanges } from "../../ui/chain/coverage.tsx";
import { asChoice, indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { IdealMeter } from "../../ui/meters.tsx";
import { Choices, CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { PageHeading } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { RECORD_COLUMNS } from "../../ui/validator/registry-columns.tsx";

export const metadata = { title: "Leaderboard" };

const COLUMNS: Column<Leader>[] = [
  { heading: "Rank", cell: ({ rank }) => <span className="text-muted">{formatInteger(rank)}</span> },
  RECORD_COLUMNS.index,
  { heading: "Income (gwei)", alignRight: true, cell: ({ income }) => <Change gwei={income} income /> },
  {
    heading: "Of its ideal",
    alignRight: true,
    wideOnly: true,
    cell: (row) => <IdealMeter income={row.income} ideal={row.ideal_income} />,
  },
  { ...RECORD_COLUMNS.effective_balance, wideOnly: true },
  { ...RECORD_COLUMNS.status, wideOnly: true },
  RECORD_COLUMNS.address,
];

const nameOf = (days: number) => (days === 1 ? "Latest day" : formatCount(days, "day"));

export default async function LeaderboardPage(route: RouteProps) {
  const { cursor, ...query } = await queryValues(route, "cursor", "days", "order");
  const path = withQuery("/leaderboard", query);
  const ranges = Object.fromEntries(LEADERBOARD_DAYS.map((days) => [nameOf(days), withQuery(path, { days })]));
  const orders = { Highest: withQuery(path, { order: null }), Lowest: withQuery(path, { order: "lowest" }) };
  const days = query.days ?? 7;
  return indexPage(async (api) => {
    const { data, next_cursor, coverage } = await api.validators.leaderboard({
      days,
      order: asChoice(query.order),
      cursor,
      limit: PAGE_SIZE,
    });
    return (
      <>
        <PageHeading
          title="Leaderboard"
          note={`By income${coverage ? ` in finalized ${describeSlotRanges([coverage])}` : ""}. Deposits, withdrawals and consolidations never count, nor do tips and MEV.`}
        />
        <div className="space-y-3">
          <div className="flex flex-wrap justify-between gap-2">
            <Choices label="Range" tabs={ranges} current={nameOf(Number(days))} />
            <Choices label="Order" tabs={orders} current={query.order === "lowest" ? "Lowest" : "Highest"} />
          </div>
          <Table
            label="Leaderboard"
            columns={COLUMNS}
            rows={data}
            empty={
              coverage
                ? "The board ends before this rank."
                : "Validators are ranked once the first indexed epochs are final."
            }
          />
          <CursorPager path={path} cursor={cursor} next={next_cursor} byTime={false} />
        </div>
      </>
    );
  });
}
