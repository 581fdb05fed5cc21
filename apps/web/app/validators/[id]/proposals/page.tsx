import { describeSlotRanges } from "../../../../ui/chain/coverage.tsx";
import { SlotsTable } from "../../../../ui/chain/slots-table.tsx";
import { queryValue } from "../../../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../../../ui/navigation.tsx";
import { Empty } from "../../../../ui/notices.tsx";
import { Section } from "../../../../ui/sections.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";

export const generateMetadata = validatorMetadata("Proposals");

export default function ProposalsPage(route: ValidatorRoute) {
  return validatorPage(route, "Proposals", async ({ api, subject, paths }) => {
    const cursor = await queryValue(route, "cursor");
    const { data, next_cursor, coverage } = await api.validators.proposals({ ...subject, cursor, limit: PAGE_SIZE });
    const nothing = cursor
      ? "No earlier proposer duty is indexed."
      : `No proposer duty in ${describeSlotRanges(coverage)}.`;
    return (
      <Section
        title="Proposer duties"
        note="Rewards are the consensus layer's. Execution-layer tips and MEV are not included."
      >
        {data.length > 0 ? <SlotsTable slots={data} /> : <Empty>{nothing}</Empty>}
        <CursorPager path={paths.Proposals} cursor={cursor} next={next_cursor} />
      </Section>
    );
  });
}
