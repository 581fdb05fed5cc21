import { formatInteger, formatShare } from "../../format/numbers.ts";
import type { ExecutionPayload } from "../../server/api/blocks/details.ts";
import { Field, Fields, Section } from "../sections.tsx";
import { Hex, UntrustedBytes } from "../values.tsx";

export function Payload({ payload }: { payload: ExecutionPayload }) {
  const gasShare = formatShare(payload.gas_used, payload.gas_limit);
  return (
    <Section
      title="Execution payload"
      note="As the block or its envelope carries it. slotwatch does not execute payloads."
    >
      <Fields>
        <Field label="Block number">{formatInteger(payload.block_number)}</Field>
        <Field label="Block hash">
          <Hex value={payload.block_hash} what="execution block hash" />
        </Field>
        <Field label="Parent hash">
          <Hex value={payload.parent_hash} what="execution parent hash" />
        </Field>
        <Field label="Fee recipient">
          <Hex value={payload.fee_recipient} what="fee recipient" />
        </Field>
        <Field label="Transactions">{formatInteger(payload.transaction_count)}</Field>
        <Field label="Gas">
          {formatInteger(payload.gas_used)} of {formatInteger(payload.gas_limit)} {gasShare && `(${gasShare})`}
        </Field>
        <Field label="Base fee per gas">
          <span className="break-all">{formatInteger(payload.base_fee_per_gas)} wei</span>
        </Field>
        <Field label="Extra data">
          <UntrustedBytes hex={payload.extra_data} what="extra data" />
        </Field>
      </Fields>
    </Section>
  );
}
