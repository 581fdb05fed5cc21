import { formatCount, formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { Reorg } from "../../server/api/forks/router.ts";
import { LiveRefresh } from "../../ui/frame/live-refresh.tsx";
import { ForkTree } from "../../ui/history/fork-tree.tsx";
import { indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { Link, SlotLink } from "../../ui/links.tsx";
import { CursorPager, Pager } from "../../ui/navigation.tsx";
import { Empty } from "../../ui/notices.tsx";
import { PageHeading, Section } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Time } from "../../ui/values.tsx";

export const metadata = { title: "Forks" };

const PAGE_SIZE = 10;

const headLink = ({ slot, root }: Reorg["old_head"]) => <Link href={`/slots/${root}`}>{formatInteger(slot)}</Link>;

const COLUMNS: Column<Reorg>[] = [
  { heading: "Time (UTC)", wideOnly: true, cell: ({ time }) => <Time value={time} /> },
  {
    heading: "Depth",
    cell: ({ depth, old_head }) => <Link href={`/forks?cursor=${old_head.slot}`}>{formatCount(depth, "block")}</Link>,
  },
  { heading: "Forked at", cell: ({ fork_slot }) => <SlotLink slot={fork_slot} /> },
  { heading: "Old head", cell: ({ old_head }) => headLink(old_head) },
  { heading: "New head", cell: ({ new_head }) => headLink(new_head) },
];

export default async function ForksPage(route: RouteProps) {
  const { cursor, reorg } = await queryValues(route, "cursor", "reorg");
  return indexPage(async (api) => {
    const tree = await api.forks.tree({ cursor, limit: PAGE_SIZE });
    const reorgs = await api.forks.reorgs({ cursor: reorg, limit: PAGE_SIZE });
    const steps = {
      Newest: reorg !== undefined && withQuery("/forks", { cursor }),
      Older: reorgs.next_cursor !== null && withQuery("/forks", { cursor, reorg: reorgs.next_cursor }),
    };
    return (
      <>
        <PageHeading
          title="Forks"
          note="Each orphaned block, with its parent and the block that won. A dotted line stands for blocks that are left out."
        />
        {tree.data.some(({ status }) => status === "orphaned") ? (
          <ForkTree blocks={tree.data} />
        ) : (
          <Empty>This index has seen no {cursor && "older "}orphaned block.</Empty>
        )}
        <CursorPager path={withQuery("/forks", { reorg })} cursor={cursor} next={tree.next_cursor} />
        <Section
          title="Reorgs"
          note="The times that this index's head left a branch. Imported history shows few, as its forks were settled before it came."
          actions={(steps.Newest || steps.Older) && <Pager label="Pages of reorgs" steps={steps} />}
        >
          <Table label="List of reorgs" columns={COLUMNS} rows={reorgs.data} empty="This index has seen no reorg." />
        </Section>
        {!cursor && <LiveRefresh headRoot={(await api.status()).head_root} />}
      </>
    );
  });
}
