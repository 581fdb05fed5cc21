import { formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import { PartialCoverage } from "../../ui/chain/coverage.tsx";
import { SlotsTable } from "../../ui/chain/slots-table.tsx";
import { FilterForm, SelectFilter, TextFilter } from "../../ui/filters.tsx";
import { asChoice, indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { Empty } from "../../ui/notices.tsx";
import { PageHeading } from "../../ui/sections.tsx";

export const metadata = { title: "Slots" };

const STATUSES = { "": "All", proposed: "Proposed", missed: "Missed", orphaned: "Orphaned" };

function describeNothing(filtered: boolean, next: string | null): string {
  if (!filtered) return "No slot this early is indexed.";
  if (next === null) return "No indexed slot matches.";
  return `Nothing matches back to slot ${formatInteger(Number(next) + 1)}. Go on to older slots, or search for three letters or digits in a row, which covers all history at once.`;
}

export default async function SlotsPage(route: RouteProps) {
  const { cursor, ...filters } = await queryValues(route, "cursor", "proposer", "graffiti", "status");
  const filtered = Object.values(filters).some(Boolean);
  return indexPage(async (api) => {
    const { data, next_cursor } = await api.slots.list({
      ...filters,
      status: asChoice(filters.status),
      cursor,
      limit: PAGE_SIZE,
    });
    const status = await api.status();
    return (
      <>
        <PageHeading title="Slots" note="Every slot up to the indexed head. A missed slot shows who was to propose." />
        <div className="space-y-3">
          <FilterForm path="/slots" active={filtered}>
            <TextFilter name="proposer" label="Proposer" placeholder="Index or public key" value={filters.proposer} />
            <TextFilter
              name="graffiti"
              label="Graffiti"
              placeholder="Any part of it"
              maxLength={32}
              value={filters.graffiti}
            />
            <SelectFilter name="status" label="Status" options={STATUSES} value={filters.status} />
          </FilterForm>
          {data.length > 0 ? <SlotsTable slots={data} /> : <Empty>{describeNothing(filtered, next_cursor)}</Empty>}
          <CursorPager
            path={withQuery("/slots", filters)}
            cursor={cursor}
            next={next_cursor}
            newestKey={filtered ? undefined : (status.head_slot ?? 0)}
          />
        </div>
        <PartialCoverage coverage={status.coverage} />
      </>
    );
  });
}
