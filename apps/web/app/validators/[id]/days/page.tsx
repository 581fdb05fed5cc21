import { required } from "@core/errors.ts";
import { dateOfDay } from "../../../../format/dates.ts";
import type { LedgerDay } from "../../../../server/api/ledger/statements.ts";
import { queryValue } from "../../../../ui/index-page.tsx";
import { Section } from "../../../../ui/sections.tsx";
import { DayStatement } from "../../../../ui/validator/statements.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";
import { EmptyWindow, WindowControls } from "../../../../ui/validator/window-controls.tsx";
import { dayWindow, lifetime } from "../../../../ui/validator/windows.ts";

export const generateMetadata = validatorMetadata("Days");

const DAYS_PER_PAGE = 31;

export default function DaysPage(route: ValidatorRoute) {
  return validatorPage(route, "Days", async (context) => {
    const { api, status, subject, paths } = context;
    const history = lifetime(context).days;
    const shown = dayWindow(await queryValue(route, "to_date"), history, DAYS_PER_PAGE);
    const dates = { from_date: dateOfDay(shown.from), to_date: dateOfDay(shown.to) };
    const { data, coverage } = await api.ledger.days({ ...subject, ...dates });
    const { slots_per_epoch } = required(status.network, "the network");
    const entriesHref = (day: LedgerDay) =>
      `${paths.Statement}?to_epoch=${Math.floor(day.last_slot / slots_per_epoch)}`;
    return (
      <Section
        title={shown.from === shown.to ? dates.to_date : `${dates.from_date} to ${dates.to_date}`}
        note="An entry belongs to the UTC day in which its slot starts. Execution-layer tips and MEV are not included."
      >
        <WindowControls path={paths.Days} unit="day" shown={shown} size={DAYS_PER_PAGE} history={history} />
        {data.length > 0 ? (
          <DayStatement days={data} entriesHref={entriesHref} />
        ) : (
          <EmptyWindow coverage={coverage} nothing="The validator had no balance on these days." />
        )}
      </Section>
    );
  });
}
