import { lastPaidEpoch } from "../../../../shared/epochs.ts";
import { VotesTable } from "../../../../ui/chain/votes-table.tsx";
import { queryValue } from "../../../../ui/index-page.tsx";
import { PAGE_SIZE } from "../../../../ui/navigation.tsx";
import { Section } from "../../../../ui/sections.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";
import { describeEpochs, EmptyWindow, WindowControls } from "../../../../ui/validator/window-controls.tsx";
import { epochWindow, lifetime } from "../../../../ui/validator/windows.ts";

export const generateMetadata = validatorMetadata("Votes");

export default function VotesPage(route: ValidatorRoute) {
  return validatorPage(route, "Votes", async (context) => {
    const { from, to: headEpoch } = lifetime(context).epochs;
    const lastDuty = (context.validator.exit_epoch ?? Number.POSITIVE_INFINITY) - 1;
    const history = { from, to: Math.max(0, Math.min(lastDuty, lastPaidEpoch(headEpoch))) };
    const shown = epochWindow(await queryValue(route, "to_epoch"), history, PAGE_SIZE);
    const { data, coverage } = await context.api.ledger.votes({
      ...context.subject,
      from_epoch: shown.from,
      to_epoch: shown.to,
    });
    return (
      <Section
        title={describeEpochs(shown)}
        note="A vote appears once it is paid, at the end of the next epoch. To count, each part must be both right and in time."
      >
        <WindowControls path={context.paths.Votes} unit="epoch" shown={shown} size={PAGE_SIZE} history={history} />
        {data.length > 0 ? (
          <VotesTable votes={data.toReversed()} by="epoch" />
        ) : (
          <EmptyWindow coverage={coverage} nothing="The validator had no duty to vote in these epochs." />
        )}
      </Section>
    );
  });
}
