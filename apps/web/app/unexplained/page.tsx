import type { UnexplainedEntry } from "../../server/api/unexplained/router.ts";
import { Change } from "../../ui/amounts.tsx";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { EpochLink, Link, ValidatorLink } from "../../ui/links.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { PageHeading } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";

export const metadata = { title: "Unexplained entries" };

const COLUMNS: Column<UnexplainedEntry>[] = [
  { heading: "Validator", cell: ({ validator_index }) => <ValidatorLink index={validator_index} /> },
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Gwei", alignRight: true, cell: ({ amount }) => <Change gwei={amount} /> },
  {
    heading: "In context",
    alignRight: true,
    cell: ({ validator_index, epoch }) => (
      <Link href={`/validators/${validator_index}/statement?to_epoch=${epoch}`}>Statement</Link>
    ),
  },
];

export default async function UnexplainedPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return indexPage(async (api) => {
    const { data, next_cursor } = await api.unexplained.list({ cursor, limit: PAGE_SIZE });
    return (
      <>
        <PageHeading
          title="Unexplained entries"
          note="Every epoch, each validator's entries are checked against its real balance. A remainder is a fault in slotwatch, and is listed here."
        />
        <Table
          label="Unexplained entries"
          columns={COLUMNS}
          rows={data}
          empty={cursor ? "There are no more." : "There are none."}
        />
        <CursorPager path="/unexplained" cursor={cursor} next={next_cursor} />
      </>
    );
  });
}
