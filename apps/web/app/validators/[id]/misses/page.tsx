import { formatCount, formatInteger } from "../../../../format/numbers.ts";
import type { MissedDuty } from "../../../../server/api/ledger/misses.ts";
import { CauseBreakdown, Losses } from "../../../../ui/chain/causes.tsx";
import { queryValue } from "../../../../ui/index-page.tsx";
import { EpochLink, Link, SlotLink } from "../../../../ui/links.tsx";
import { Card, Section } from "../../../../ui/sections.tsx";
import { type Column, Table } from "../../../../ui/table.tsx";
import { VoteHeatMap } from "../../../../ui/validator/heat-maps.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";
import { describeEpochs, EmptyWindow, WindowControls } from "../../../../ui/validator/window-controls.tsx";
import { epochWindow, lifetime } from "../../../../ui/validator/windows.ts";

export const generateMetadata = validatorMetadata("Misses");

/** A little more than a day of mainnet. */
const EPOCHS_PER_PAGE = 250;
const MOST_SLOTS_NAMED = 3;

function Duty({ duty, sync_slots: slots }: MissedDuty) {
  if (duty !== "sync") return duty === "vote" ? "Vote" : "Slashing";
  if (slots.length > MOST_SLOTS_NAMED) return `Sync duty in ${formatCount(slots.length, "block")}`;
  return (
    <span className="flex gap-2">
      Sync duty in
      {slots.map((slot) => (
        <SlotLink key={slot} slot={slot} />
      ))}
    </span>
  );
}

const COLUMNS: Column<MissedDuty>[] = [
  { heading: "Epoch of the duty", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Duty", wideOnly: true, cell: (miss) => <Duty {...miss} /> },
  { heading: "Why, and the cost (gwei)", cell: ({ losses }) => <Losses losses={losses} /> },
];

export default function MissesPage(route: ValidatorRoute) {
  return validatorPage(route, "Misses", async (context) => {
    const { api, subject, paths } = context;
    const history = lifetime(context).epochs;
    const shown = epochWindow(await queryValue(route, "to_epoch"), history, EPOCHS_PER_PAGE);
    const misses = await api.ledger.misses({ ...subject, from_epoch: shown.from, to_epoch: shown.to });
    return (
      <Section
        title={describeEpochs(shown)}
        note={
          <>
            A cost is the reward forgone plus the penalty paid. Nobody knows the price of a{" "}
            <Link href={paths.Proposals}>missed proposal</Link>.
          </>
        }
      >
        <WindowControls path={paths.Misses} unit="epoch" shown={shown} size={EPOCHS_PER_PAGE} history={history} />
        {misses.votes.length > 0 && (
          <Card title="Attestations">
            <VoteHeatMap misses={misses} />
          </Card>
        )}
        {misses.data.length > 0 ? (
          <>
            <Card title={`${formatInteger(misses.cost)} gwei short of the ideal`}>
              <CauseBreakdown causes={misses.by_cause} />
            </Card>
            <Table label="Misses" columns={COLUMNS} rows={misses.data.toReversed()} />
          </>
        ) : (
          <EmptyWindow coverage={misses.coverage} nothing="It missed no vote and no sync duty in these epochs." />
        )}
      </Section>
    );
  });
}
