import { PartialHistory } from "../../ui/chain/coverage.tsx";
import { EpochsTable } from "../../ui/chain/epochs-table.tsx";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { Empty } from "../../ui/notices.tsx";
import { PageHeading } from "../../ui/sections.tsx";

export const metadata = { title: "Epochs" };

export default async function EpochsPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return indexPage(async (api) => {
    const { data, next_cursor } = await api.epochs.list({ cursor, limit: PAGE_SIZE });
    const status = await api.status();
    return (
      <>
        <PageHeading
          title="Epochs"
          note="Participation is the stake whose target vote counted. It is known once the next epoch ends."
        />
        {data.length > 0 ? <EpochsTable epochs={data} /> : <Empty>No epoch this early is indexed.</Empty>}
        <CursorPager path="/epochs" cursor={cursor} next={next_cursor} newestKey={status.head_epoch ?? 0} />
        <PartialHistory ranges={status.coverage.daily_totals} />
      </>
    );
  });
}
