"use client";

import { CLIENTS } from "@core/chain/clients.ts";
import { capitalize } from "../../format/labels.ts";
import type { Figures } from "../../server/api/statistics/router.ts";
import { Chart, type ChartPoint, type ChartSeries, type ChartUnit } from "../chart.tsx";
import { Columns } from "../sections.tsx";

/** One epoch or day on the charts. With null `figures`, it marks a gap that is not indexed. */
export interface Period {
  label: string;
  axisLabel: string;
  figures: Figures | null;
}

interface Plot {
  title: string;
  note?: string;
  unit: ChartUnit;
  domain?: [number | "auto", number | "auto"];
  series: (Omit<ChartSeries, "key"> & { of(figures: Figures): ChartPoint["values"][string] })[];
}

/** Past this, bars would be thinner than a pixel or two, and slow to draw. */
const MAX_BARS = 120;

const percent = (rate: number | null) => (rate === null ? null : 100 * rate);
const ratio = (part: number, whole: number) => (whole === 0 ? null : part / whole);

/** On a small network one slashing outweighs many epochs' rewards, and would flatten them. */
function issuanceBeforeSlashing({ issuance, slashing_penalties }: Figures): string | null {
  return issuance && String(BigInt(issuance) - BigInt(slashing_penalties ?? 0));
}

function clientShare(client: (typeof CLIENTS)[number]): Plot["series"][number] {
  const of = ({ graffiti_clients: blocks }: Figures) =>
    percent(
      ratio(
        blocks[client],
        CLIENTS.reduce((sum, each) => sum + blocks[each], 0),
      ),
    );
  return { name: capitalize(client), shape: "bar", of, ...(client === "unknown" && { color: "grey" }) };
}

function plotsBy(unit: string): Plot[] {
  return [
    {
      title: "Validators",
      unit: "count",
      series: [
        { name: "Active", of: (row) => row.active_validators },
        { name: "Ever registered", color: "grey", of: (row) => row.validator_count },
      ],
    },
    {
      title: "Stake",
      unit: "coins",
      series: [
        { name: "Active stake", of: (row) => row.active_stake },
        { name: "All balances", of: (row) => row.total_balance },
      ],
    },
    {
      title: "Participation",
      note: "The stake that voted right and in time, and the sync seats that signed",
      unit: "percent",
      domain: ["auto", 100],
      series: [
        { name: "Target", of: (row) => percent(row.target_rate) },
        { name: "Source", of: (row) => percent(row.source_rate) },
        { name: "Head", of: (row) => percent(row.head_rate) },
        { name: "Sync", of: (row) => percent(row.sync_rate) },
      ],
    },
    {
      title: "Finality delay",
      note: `Epochs since the finalized one${unit === "day" ? ", at the day's worst" : ""}. It is 2 when all is well.`,
      unit: "count",
      domain: [0, "auto"],
      series: [{ name: "Epochs", shape: "step", color: "violet", of: (row) => row.finality_delay }],
    },
    {
      title: `Issuance per ${unit}`,
      note: "All validators' income, net of all penalties but slashing",
      unit: "coins",
      series: [
        { name: "Issued", shape: "bar", negativeColor: "red", of: issuanceBeforeSlashing },
        { name: "Ideal", shape: "step", color: "grey", of: (row) => row.ideal_issuance },
      ],
    },
    {
      title: "APR",
      note: "That issuance over active stake, not compounded, and without execution rewards",
      unit: "percent",
      series: [{ name: "APR", of: (row) => percent(row.apr) }],
    },
    {
      title: "Missed slots",
      note: "Those with an orphaned block too",
      unit: "percent",
      series: [
        { name: "Missed", shape: "bar", color: "red", of: (row) => percent(ratio(row.missed_slots, row.slots)) },
      ],
    },
    {
      title: "Slashing penalties",
      note: "With the correlation penalties that follow them",
      unit: "coins",
      series: [
        { name: "Burnt", shape: "bar", color: "red", of: (row) => row.slashing_penalties?.replace("-", "") ?? null },
      ],
    },
    {
      title: "Transactions per block",
      note: "From the merge on",
      unit: "count",
      series: [
        {
          name: "Transactions",
          shape: "bar",
          color: "teal",
          of: (row) => ratio(row.transactions, knownBlocks(row)),
        },
      ],
    },
    {
      title: "Blobs per block",
      note: "The mean from Deneb on, against the limit then in force",
      unit: "count",
      series: [
        { name: "Blobs", shape: "bar", color: "blue", of: (row) => ratio(row.blobs, knownBlocks(row)) },
        { name: "Limit", shape: "step", color: "grey", of: (row) => row.blob_limit },
      ],
    },
  ];
}

function knownBlocks({ slots, missed_slots, unknown_payloads }: Figures): number {
  return slots - missed_slots - unknown_payloads;
}

const CLIENT_SHARE: Plot = {
  title: "Client share, from graffiti",
  note: "Blocks by the client that their graffiti names. Proposers can write anything, and many name none.",
  unit: "percent",
  domain: [0, 100],
  series: [...CLIENTS.filter((client) => client !== "unknown"), "unknown" as const].map(clientShare),
};

/** A client component, so that the periods are sent to the browser once and not once for each chart. */
export function NetworkCharts({ unit, periods }: { unit: "epoch" | "day"; periods: readonly Period[] }) {
  const draw = ({ series, ...plot }: Plot) => (
    <Chart
      key={plot.title}
      {...plot}
      series={series.map(({ of: _, shape, ...each }) => ({
        ...each,
        key: each.name,
        shape: shape === "bar" && periods.length > MAX_BARS ? "area" : shape,
      }))}
      points={periods.map(({ figures, ...labels }) => ({
        ...labels,
        values: Object.fromEntries(series.map(({ name, of }) => [name, figures && of(figures)])),
      }))}
    />
  );
  return (
    <>
      <Columns>{plotsBy(unit).map(draw)}</Columns>
      {draw(CLIENT_SHARE)}
    </>
  );
}
