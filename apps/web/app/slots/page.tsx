import { PartialCoverage } from "../../ui/chain/coverage.tsx";
import { SlotsTable } from "../../ui/chain/slots-table.tsx";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { Empty } from "../../ui/notices.tsx";
import { PageHeading } from "../../ui/sections.tsx";

export const metadata = { title: "Slots" };

export default async function SlotsPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return indexPage(async (api) => {
    const { data, next_cursor } = await api.slots.list({ cursor, limit: PAGE_SIZE });
    const status = await api.status();
    return (
      <>
        <PageHeading
          title="Slots"
          note="Every slot up to the indexed head. A missed slot shows who was to propose."
          actions={<CursorPager path="/slots" cursor={cursor} next={next_cursor} newestKey={status.head_slot ?? 0} />}
        />
        {data.length > 0 ? <SlotsTable slots={data} /> : <Empty>No slot this early is indexed.</Empty>}
        <PartialCoverage coverage={status.coverage} />
      </>
    );
  });
}
