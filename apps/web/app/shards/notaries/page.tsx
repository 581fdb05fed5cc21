import { withQuery } from "../../../format/urls.ts";
import type { Notary } from "../../../server/api/shards/notaries.ts";
import { FilterForm, SelectFilter } from "../../../ui/filters.tsx";
import { asChoice, queryValues, type RouteProps } from "../../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../../ui/navigation.tsx";
import { Figure, NotaryLink, RegistryBadge } from "../../../ui/shards/parts.tsx";
import { ShardsHeading, shardPage } from "../../../ui/shards/shard-page.tsx";
import { type Column, Table } from "../../../ui/table.tsx";

export const metadata = { title: "Notaries" };

const PATH = "/shards/notaries";
const STATUSES = { "": "All", registered: "Registered", deregistered: "Deregistered", released: "Released" };

function figure(heading: string, read: (notary: Notary) => number | null | undefined): Column<Notary> {
  return { heading, alignRight: true, wideOnly: true, cell: (notary) => <Figure of={read(notary)} /> };
}

const COLUMNS: Column<Notary>[] = [
  { heading: "Notary", cell: ({ address }) => <NotaryLink address={address} /> },
  { heading: "Status", cell: ({ latest_event }) => <RegistryBadge event={latest_event} /> },
  figure("Pool index", ({ latest_event }) => latest_event?.pool_index),
  figure("Since period", ({ latest_event }) => latest_event?.period),
  figure("Last voted in period", ({ last_vote_period }) => last_vote_period),
  figure("Release from period", ({ release_period }) => release_period),
];

export default async function NotariesPage(route: RouteProps) {
  const { cursor, status } = await queryValues(route, "cursor", "status");
  return shardPage(async (api) => {
    const { data, next_cursor } = await api.shards.notaries({ cursor, status: asChoice(status), limit: PAGE_SIZE });
    return (
      <>
        <ShardsHeading
          title="Notaries"
          note="Those who joined or left the registry. Committees are drawn from its pool."
        />
        <div className="space-y-3">
          <FilterForm path={PATH} active={status !== undefined}>
            <SelectFilter name="status" label="Status" options={STATUSES} value={status} />
          </FilterForm>
          <Table label="Notaries" columns={COLUMNS} rows={data} empty="The indexed blocks name none." />
          <CursorPager path={withQuery(PATH, { status })} cursor={cursor} next={next_cursor} byTime={false} />
        </div>
      </>
    );
  });
}
