import { queryValue } from "../../../../ui/index-page.tsx";
import { PAGE_SIZE } from "../../../../ui/navigation.tsx";
import { Section } from "../../../../ui/sections.tsx";
import { EpochStatement } from "../../../../ui/validator/statements.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";
import { describeEpochs, EmptyWindow, WindowControls } from "../../../../ui/validator/window-controls.tsx";
import { epochWindow, lifetime } from "../../../../ui/validator/windows.ts";

export const generateMetadata = validatorMetadata("Statement");

export default function StatementPage(route: ValidatorRoute) {
  return validatorPage(route, "Statement", async (context) => {
    const history = lifetime(context).epochs;
    const shown = epochWindow(await queryValue(route, "to_epoch"), history, PAGE_SIZE);
    const { data, coverage } = await context.api.ledger.epochs({
      ...context.subject,
      from_epoch: shown.from,
      to_epoch: shown.to,
    });
    return (
      <Section
        title={describeEpochs(shown)}
        note="Open an epoch to see its entries. Its end pays for the votes of the epoch before. Execution-layer tips and MEV are not included."
      >
        <WindowControls path={context.paths.Statement} unit="epoch" shown={shown} size={PAGE_SIZE} history={history} />
        {data.length > 0 ? (
          <EpochStatement epochs={data} />
        ) : (
          <EmptyWindow coverage={coverage} nothing="The validator did not exist yet." />
        )}
      </Section>
    );
  });
}
