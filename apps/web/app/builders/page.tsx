import { Hammer } from "lucide-react";
import { formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import { BidStats, renderActivity } from "../../ui/builders/activity.tsx";
import { NOT_INCOME } from "../../ui/builders/badges.tsx";
import { REGISTRY_COLUMNS } from "../../ui/builders/columns.tsx";
import { indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { Pager } from "../../ui/navigation.tsx";
import { PageMessage } from "../../ui/notices.tsx";
import { PageHeading, Section } from "../../ui/sections.tsx";
import { Table } from "../../ui/table.tsx";

export const metadata = { title: "Builders" };

const BUILDERS_PER_PAGE = 10;

export default async function BuildersPage(route: RouteProps) {
  const { from, list, cursor } = await queryValues(route, "from", "list", "cursor");
  return indexPage(async (api) => {
    const { data, next_cursor, gloas_epoch } = await api.builders.list({ cursor: from, limit: BUILDERS_PER_PAGE });
    const { head_epoch } = await api.status();
    if (gloas_epoch === null || (data.length === 0 && gloas_epoch > (head_epoch ?? 0))) {
      return (
        <PageMessage icon={Hammer} title="Builders come with Gloas">
          <p>From that fork on, staked builders bid for the right to make a block's payload.</p>
          <p>
            {gloas_epoch === null
              ? "This network has not scheduled it."
              : `This network reaches it in epoch ${formatInteger(gloas_epoch)}.`}
          </p>
        </PageMessage>
      );
    }
    const steps = {
      First: from !== undefined && withQuery("/builders", { list }),
      Next: next_cursor !== null && withQuery("/builders", { list, from: next_cursor }),
    };
    return (
      <>
        <PageHeading title="Builders" note={`They stake, and bid to make a block's payload. ${NOT_INCOME}`} />
        <BidStats summary={(await api.builders.summary({})).data} />
        <Section
          title="Registry"
          actions={(steps.First || steps.Next) && <Pager label="Builders" steps={steps} inPlace />}
        >
          <Table label="Builders" columns={REGISTRY_COLUMNS} rows={data} empty="There are no builders here." />
        </Section>
        {await renderActivity(api, { path: withQuery("/builders", { from }), list, cursor })}
      </>
    );
  });
}
