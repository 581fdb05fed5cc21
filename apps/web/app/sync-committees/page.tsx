import { formatInteger } from "../../format/numbers.ts";
import type { SyncPeriod } from "../../server/api/sync-committees/router.ts";
import { PartialHistory } from "../../ui/chain/coverage.tsx";
import { FilteredList, listQuery, orComplaint } from "../../ui/history/filtered-list.tsx";
import { describeEpochs, PeriodBadges } from "../../ui/history/sync-period.tsx";
import { indexPage, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { Meter } from "../../ui/meters.tsx";
import { PageHeading } from "../../ui/sections.tsx";
import type { Column } from "../../ui/table.tsx";
import { Time } from "../../ui/values.tsx";

export const metadata = { title: "Sync committees" };

const COLUMNS: Column<SyncPeriod>[] = [
  { heading: "Period", cell: ({ period }) => <Link href={`/sync-committees/${period}`}>{formatInteger(period)}</Link> },
  { heading: "Status", cell: (period) => <PeriodBadges period={period} /> },
  { heading: "Epochs", wideOnly: true, cell: describeEpochs },
  { heading: "Begins (UTC)", wideOnly: true, cell: ({ time }) => <Time value={time} /> },
  { heading: "Blocks", alignRight: true, wideOnly: true, cell: ({ blocks }) => formatInteger(blocks) },
  {
    heading: "Participation",
    alignRight: true,
    cell: ({ signed, missed }) => <Meter part={signed} whole={signed + missed} />,
  },
];

export default async function SyncCommitteesPage(route: RouteProps) {
  const query = await listQuery(route);
  return indexPage(async (api) => {
    const page = await orComplaint(api.syncCommittees.list(query));
    return (
      <>
        <PageHeading
          title="Sync committees"
          note="From Altair on, a committee signs each head for light clients. It is known a period ahead."
        />
        <FilteredList path="/sync-committees" what="sync committees" query={query} page={page} columns={COLUMNS} />
        <PartialHistory ranges={(await api.status()).coverage.daily_totals} />
      </>
    );
  });
}
