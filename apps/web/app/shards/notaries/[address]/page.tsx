import { formatInteger } from "../../../../format/numbers.ts";
import type { NotaryEvent, NotaryVote } from "../../../../server/api/shards/notaries.ts";
import { queryValue, type RouteProps } from "../../../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../../../ui/navigation.tsx";
import { Notice } from "../../../../ui/notices.tsx";
import { Columns, PageHeading, Section } from "../../../../ui/sections.tsx";
import { CollationLink, RegistryBadge, ShardLink } from "../../../../ui/shards/parts.tsx";
import { shardPage } from "../../../../ui/shards/shard-page.tsx";
import { type Column, Table } from "../../../../ui/table.tsx";
import { Hex } from "../../../../ui/values.tsx";

export const metadata = { title: "Notary" };

const BLOCK: Column<{ block_number: number }> = {
  heading: "Block",
  alignRight: true,
  cell: ({ block_number }) => formatInteger(block_number),
};

const EVENTS: Column<NotaryEvent>[] = [
  { heading: "Change", cell: (event) => <RegistryBadge event={event} /> },
  { heading: "Pool index", alignRight: true, cell: ({ pool_index }) => formatInteger(pool_index) },
  { heading: "Period", alignRight: true, cell: ({ period }) => formatInteger(period) },
  BLOCK,
];

const VOTES: Column<NotaryVote>[] = [
  { heading: "Period", cell: (vote) => <CollationLink {...vote} /> },
  { heading: "Shard", cell: ({ shard }) => <ShardLink shard={shard} /> },
  BLOCK,
];

export default async function NotaryPage(route: RouteProps<"address">) {
  const id = await route.params;
  const cursor = await queryValue(route, "cursor");
  return shardPage(async (api) => {
    const { address, latest_event, release_period, events } = (await api.shards.notary(id)).data;
    const votes = await api.shards.notaryVotes({ address, cursor, limit: PAGE_SIZE });
    return (
      <>
        <PageHeading title="Notary" note={<Hex value={address} what="address" />}>
          <RegistryBadge event={latest_event} />
        </PageHeading>
        {release_period !== null && (
          <Notice>Its deposit can be released from period {formatInteger(release_period)} on.</Notice>
        )}
        <Columns>
          <Section title="In the registry">
            <Table
              label="Changes in the registry"
              columns={EVENTS}
              rows={events}
              empty="The indexed blocks have no change."
            />
          </Section>
          <Section title="Votes">
            <Table label="Votes" columns={VOTES} rows={votes.data} empty="The indexed blocks have no vote." />
            <CursorPager path={`/shards/notaries/${address}`} cursor={cursor} next={votes.next_cursor} inPlace />
          </Section>
        </Columns>
      </>
    );
  });
}
