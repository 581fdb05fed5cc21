import { formatCount, formatInteger } from "../../../../format/numbers.ts";
import type { Collation } from "../../../../server/api/shards/collations.ts";
import { Badge } from "../../../../ui/badge.tsx";
import { queryValue, type RouteProps } from "../../../../ui/index-page.tsx";
import { Link } from "../../../../ui/links.tsx";
import { CursorPager, PAGE_SIZE } from "../../../../ui/navigation.tsx";
import { Empty } from "../../../../ui/notices.tsx";
import { PageHeading, Section, Stat, Stats } from "../../../../ui/sections.tsx";
import { BlobsTable } from "../../../../ui/shards/blobs-table.tsx";
import { HeaderFields } from "../../../../ui/shards/header-fields.tsx";
import { Figure, NotaryLink, StatusBadge } from "../../../../ui/shards/parts.tsx";
import { shardPage } from "../../../../ui/shards/shard-page.tsx";
import { Table } from "../../../../ui/table.tsx";

type Route = RouteProps<"shard" | "period">;

export async function generateMetadata({ params }: Route) {
  const { shard, period } = await params;
  return { title: `Shard ${shard}, period ${period}` };
}

const ROOT_KINDS = { patricia: "Patricia", merkle: "Merkle" };

function Votes({ voters, quorum }: Pick<Collation, "voters"> & { quorum: number }) {
  return (
    <Section title="Votes" note="A notary that holds several seats votes once for each.">
      <Table
        label="Votes"
        rows={voters.map((voter, position) => ({ ...voter, count: position + 1 }))}
        columns={[
          {
            heading: "Vote",
            cell: ({ count }) => (
              <>
                {count} {count === quorum && <Badge tone="good">Quorum</Badge>}
              </>
            ),
          },
          { heading: "Notary", cell: ({ notary }) => <NotaryLink address={notary} /> },
          { heading: "Block", alignRight: true, cell: ({ block_number }) => formatInteger(block_number) },
        ]}
        empty="The indexed blocks have no vote for it."
      />
    </Section>
  );
}

export default async function CollationPage(route: Route) {
  const id = await route.params;
  const cursor = await queryValue(route, "cursor");
  return shardPage(async (api, { quorum, committee_size }) => {
    const { data: collation } = await api.shards.collation(id);
    const { shard, period, body, votes, score } = collation;
    const blobs = body && (await api.shards.blobs({ shard, period, cursor, limit: PAGE_SIZE }));
    return (
      <>
        <PageHeading
          title={`Shard ${shard}, period ${formatInteger(period)}`}
          actions={
            <Link href={`/shards/${shard}`} className="button">
              All of shard {shard}
            </Link>
          }
        >
          <StatusBadge status={collation.status} />
          <Badge tone={body ? "good" : "plain"}>{body ? "Available" : "No body"}</Badge>
        </PageHeading>
        <Stats>
          {score === null ? (
            <Stat label="Votes" detail={`of ${formatCount(committee_size, "seat")}; the quorum is ${quorum}`}>
              {votes}
            </Stat>
          ) : (
            <Stat label="Score" detail={collation.is_new_head ? "a new head when added" : "no new head when added"}>
              {formatInteger(score)}
            </Stat>
          )}
          <Stat label="Bytes" detail={body ? `its ${ROOT_KINDS[body.root_kind]} root matches` : "no body is imported"}>
            <Figure of={body?.size} />
          </Stat>
          <Stat label="Blobs">
            <Figure of={body?.blob_count} />
          </Stat>
          <Stat label="Transactions">
            <Figure of={body?.transaction_count} />
          </Stat>
        </Stats>
        <HeaderFields collation={collation} />
        <Section
          title="Body"
          actions={
            body && (
              <a href={`/api/v1/shards/${shard}/collations/${period}/body`} className="button">
                All of it, as hex
              </a>
            )
          }
        >
          {blobs ? (
            <>
              <BlobsTable blobs={blobs.data} empty={cursor ? "There are no more." : "It has no blobs."} />
              <CursorPager
                path={`/shards/${shard}/${period}`}
                cursor={cursor}
                next={blobs.next_cursor}
                byTime={false}
                inPlace
              />
            </>
          ) : (
            <Empty>
              Bodies are not on chain, and none with this root has been given to{" "}
              <code>slotwatch collations import</code>.
            </Empty>
          )}
        </Section>
        {score === null && <Votes voters={collation.voters} quorum={quorum} />}
      </>
    );
  });
}
