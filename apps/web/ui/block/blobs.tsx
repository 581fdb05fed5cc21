import { formatCount, formatInteger, formatShare } from "../../format/numbers.ts";
import type { BlobAvailability, BlockBlobs } from "../../server/api/blobs/queries.ts";
import { Badge } from "../badge.tsx";
import { Field, Fields, Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Hex } from "../values.tsx";

const WHY_NOT = {
  no_payload: "The block's payload is not indexed, and without it nobody has to serve its blobs.",
  expired: "When the block reached this node, peers no longer had to keep its blobs.",
  demo: "The demo's commitments have no blobs behind them.",
  not_fetched: "The block came without its blobs. Only peers are asked for them, not files or a beacon node.",
};
/** With more data columns than this, only their count is shown. A supernode checks all 128. */
const MAX_COLUMNS_NAMED = 16;

const COLUMNS: Column<BlockBlobs["blobs"][number]>[] = [
  { heading: "Blob", cell: ({ position }) => position },
  { heading: "Versioned hash", cell: (blob) => <Hex value={blob.versioned_hash} what="versioned hash" short /> },
  { heading: "Commitment", cell: (blob) => <Hex value={blob.commitment} what="commitment" short /> },
];

function Availability({ availability: { verified, indices, why_not } }: { availability: BlobAvailability }) {
  if (why_not === "no_blobs") return null;
  const named = indices.length <= MAX_COLUMNS_NAMED ? `: ${indices.join(", ")}` : "";
  return (
    <Field label="Availability">
      <Badge tone={verified ? "good" : "plain"}>{verified ? "Verified" : "Not checked"}</Badge>{" "}
      {why_not && WHY_NOT[why_not]}
      {verified === "blobs" && "This node fetched every blob, and checked its KZG proof."}
      {verified === "columns" &&
        `This node checked the KZG proofs of ${formatCount(indices.length, "column")}${named}.`}
    </Field>
  );
}

function Fee({ fee, limit }: Pick<BlockBlobs, "fee" | "limit">) {
  if (!fee?.base_fee_per_blob_gas || !fee.burnt) {
    const reason = fee
      ? "The excess is higher than any valid payload's."
      : `The consensus config does not have the fee's update fraction, and none is known for a limit of ${limit}.`;
    return (
      <Field label="Blob base fee">
        <Absent>{`Not known. ${reason}`}</Absent>
      </Field>
    );
  }
  return (
    <Field label="Blob base fee">
      <span className="wrap-anywhere">
        {formatInteger(fee.base_fee_per_blob_gas)} wei per gas, {formatInteger(fee.burnt)} wei in all
      </span>
      <p className="mt-0.5 text-xs text-muted">
        By an update fraction of {formatInteger(fee.update_fraction)}.
        {fee.assumed &&
          " It is assumed: the consensus config does not have it, and public networks use it with this limit."}
      </p>
    </Field>
  );
}

export function Blobs({ limit, blobs, gas, fee, availability }: BlockBlobs) {
  return (
    <div id="blobs" className="scroll-mt-20">
      <Section title="Blobs" note="slotwatch indexes their commitments, not their contents.">
        <Fields>
          <Field label="Blobs">
            <span className="flex flex-wrap items-center gap-x-3 gap-y-1">
              {blobs.length} of at most {limit}
              <span aria-hidden className="flex w-40 gap-px">
                {Array.from({ length: limit }, (_, place) => place).map((place) => (
                  <span
                    key={place}
                    className={`h-2.5 flex-1 rounded-xs ${place < blobs.length ? "bg-link" : "bg-rule"}`}
                  />
                ))}
              </span>
            </span>
          </Field>
          {gas && (
            <Field label="Blob gas">
              {formatInteger(gas.used)} of {formatInteger(gas.limit)} ({formatShare(gas.used, gas.limit) ?? "–"}), with
              an excess of {formatInteger(gas.excess)}
            </Field>
          )}
          {gas && <Fee fee={fee} limit={limit} />}
          <Availability availability={availability} />
        </Fields>
        {blobs.length > 0 && <Table label="Blobs" columns={COLUMNS} rows={blobs} />}
      </Section>
    </div>
  );
}
