import { formatInteger } from "../../format/numbers.ts";
import type { Collation } from "../../server/api/shards/collations.ts";
import { Field, Fields } from "../sections.tsx";
import { Absent, Hex } from "../values.tsx";
import { CollationLink, DIALECTS } from "./parts.tsx";

function Parent({ collation: { shard, score, parent_period } }: { collation: Collation }) {
  if (parent_period === null) return <Absent>{score === 1 ? "None: this is a first collation" : "Not indexed"}</Absent>;
  return (
    <>
      Period <CollationLink shard={shard} period={parent_period} />
    </>
  );
}

export function HeaderFields({ collation }: { collation: Collation }) {
  const isScored = collation.score !== null;
  const values = {
    [collation.dialect === "prysm" ? "Unsigned hash" : "Hash"]: collation.hash,
    [isScored ? "Transaction root" : "Chunk root"]: collation.body_root,
    [isScored ? "Coinbase" : "Proposer"]: collation.proposer,
    "Parent hash": collation.parent_hash,
    "Period start hash": collation.period_start_hash,
    "State root": collation.state_root,
    "Receipt root": collation.receipt_root,
    Signature: collation.signature,
    "Logging transaction": collation.transaction_hash,
  };
  return (
    <Fields>
      <Field label="Dialect">{DIALECTS[collation.dialect]}</Field>
      <Field label="Execution block">
        {formatInteger(collation.block_number)} (log {formatInteger(collation.log_index)})
      </Field>
      {isScored && (
        <Field label="Parent">
          <Parent collation={collation} />
        </Field>
      )}
      {!collation.proposer && (
        <Field label="Proposer">
          <Absent>Not known: the log does not name one, and the contract did not answer</Absent>
        </Field>
      )}
      {Object.entries(values).map(
        ([label, value]) =>
          value && (
            <Field key={label} label={label}>
              <Hex value={value} what={label.toLowerCase()} />
            </Field>
          ),
      )}
    </Fields>
  );
}
