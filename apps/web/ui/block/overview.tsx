import type { ReactNode } from "react";
import { capitalize } from "../../format/labels.ts";
import { formatCount } from "../../format/numbers.ts";
import type { BlockDetails } from "../../server/api/blocks/details.ts";
import { ValidatorLink } from "../links.tsx";
import { Field, Fields, Section } from "../sections.tsx";
import { Hex, UntrustedBytes } from "../values.tsx";

export function BlockOverview({ block, children }: { block: BlockDetails; children?: ReactNode }) {
  const { body } = block;
  return (
    <Section title="Block">
      <Fields>
        {block.slot > 0 && (
          <Field label="Proposer">
            <ValidatorLink index={block.proposer_index} />
          </Field>
        )}
        {children}
        <Field label="Root">
          <Hex value={block.root} what="block root" />
        </Field>
        <Field label="Parent">
          <Hex value={block.parent_root} what="parent root" href={body ? `/slots/${block.parent_root}` : undefined} />
        </Field>
        <Field label="State root">
          <Hex value={block.state_root} what="state root" />
        </Field>
        <Field label="Body root">
          <Hex value={block.body_root} what="body root" />
        </Field>
        <Field label="Fork">{capitalize(block.fork)}</Field>
        {body && (
          <>
            <Field label="Graffiti">
              <UntrustedBytes hex={body.graffiti} what="graffiti" />
            </Field>
            <Field label="Size">{formatCount(body.size_bytes, "byte")}</Field>
            <Field label="Signature">
              <Hex value={body.signature} what="signature" short />
            </Field>
            <Field label="RANDAO reveal">
              <Hex value={body.randao_reveal} what="RANDAO reveal" short />
            </Field>
            <Field label="Eth1 vote">
              Block <Hex value={body.eth1_data.block_hash} what="eth1 block hash" short /> with deposit count{" "}
              {body.eth1_data.deposit_count} and root{" "}
              <Hex value={body.eth1_data.deposit_root} what="deposit root" short />
            </Field>
          </>
        )}
      </Fields>
    </Section>
  );
}
