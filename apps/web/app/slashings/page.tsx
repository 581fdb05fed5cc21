import { capitalize } from "../../format/labels.ts";
import { Badge } from "../../ui/badge.tsx";
import { operationsPage, VALIDATOR_COLUMN } from "../../ui/history/operations-page.tsx";
import { Link, ValidatorLink } from "../../ui/links.tsx";
import { Absent } from "../../ui/values.tsx";

export const metadata = { title: "Slashings" };

export default operationsPage({
  title: "Slashings",
  note: "Validators that signed two conflicting messages. The block of each slot holds the evidence.",
  path: "/slashings",
  what: "slashings",
  list: "slashings",
  columns: [
    VALIDATOR_COLUMN,
    { heading: "Offence", cell: ({ offence }) => <Badge tone="bad">{capitalize(offence.replace("_", " "))}</Badge> },
    {
      heading: "Reported by",
      wideOnly: true,
      cell: ({ whistleblower_index: index }) => (index === null ? <Absent /> : <ValidatorLink index={index} />),
    },
    {
      heading: "Penalty",
      alignRight: true,
      wideOnly: true,
      cell: ({ validator_index, epoch }) => (
        <Link href={`/validators/${validator_index}/statement?to_epoch=${epoch}`}>Statement</Link>
      ),
    },
  ],
});
