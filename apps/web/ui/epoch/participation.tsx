import { ENTRY_LABELS } from "../../format/labels.ts";
import { formatInteger, sumAmounts } from "../../format/numbers.ts";
import type { EpochReward } from "../../server/api/epochs/router.ts";
import type { Participation } from "../../server/api/epochs/summaries.ts";
import { Change, RoughCoins } from "../amounts.tsx";
import { votingStake } from "../chain/epochs-table.tsx";
import { Meter } from "../meters.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent } from "../values.tsx";

const PARTS = { source: "Source", target: "Target", head: "Head" };

export function ParticipationTable({ participation }: { participation: Participation }) {
  const columns: Column<keyof typeof PARTS>[] = [
    { heading: "Vote", cell: (part) => PARTS[part] },
    { heading: "Counted", alignRight: true, cell: (part) => formatInteger(participation[part].votes) },
    {
      heading: "Missed",
      alignRight: true,
      cell: (part) => formatInteger(participation.duties - participation[part].votes),
    },
    {
      heading: "Stake",
      alignRight: true,
      wideOnly: true,
      cell: (part) => <RoughCoins gwei={participation[part].stake} />,
    },
    { heading: "Of all stake", alignRight: true, cell: (part) => <Meter {...votingStake(participation, part)} /> },
  ];
  return <Table label="Participation" columns={columns} rows={["source", "target", "head"] as const} />;
}

const REWARD_COLUMNS: Column<{ name: string; amount: bigint; ideal: bigint }>[] = [
  { heading: "For", cell: ({ name }) => <span className={name === "Total" ? "font-semibold" : ""}>{name}</span> },
  { heading: "Paid (gwei)", alignRight: true, cell: ({ amount }) => <Change gwei={amount} income /> },
  {
    heading: "Short of ideal",
    alignRight: true,
    cell: ({ amount, ideal }) => (amount === ideal ? <Absent /> : <Change gwei={amount - ideal} />),
  },
];

export function RewardsTable({ rewards }: { rewards: EpochReward[] }) {
  const rows = rewards.map(({ kind, amount, ideal }) => ({
    name: ENTRY_LABELS[kind],
    amount: BigInt(amount),
    ideal: BigInt(ideal),
  }));
  const total = {
    name: "Total",
    amount: sumAmounts(rows.map((row) => row.amount)),
    ideal: sumAmounts(rows.map((row) => row.ideal)),
  };
  return (
    <Table
      label="Rewards"
      columns={REWARD_COLUMNS}
      rows={rows.length > 0 ? [...rows, total] : []}
      empty="Nothing is paid yet."
    />
  );
}
