import { createChainForkConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import { expect, it } from "vitest";
import { devnetConfig } from "../../devnet/config.ts";
import { decodePeerBlock, decodePeerEnvelope } from "./peer-block.ts";

const config = createChainForkConfig(devnetConfig({ GLOAS_FORK_EPOCH: 13 }));

it.each([40, 48, 64, 96])("counts the transactions of a block at slot %i before it decodes them", (slot) => {
  const withTransactions = (count) => {
    const type = config.getForkTypes(slot).SignedBeaconBlock;
    const block = type.defaultValue();
    block.message.slot = slot;
    block.message.body.executionPayload.transactions = Array(count).fill(new Uint8Array());
    return type.serialize(block);
  };
  expect([0, 3].map((count) => decodePeerBlock(config, withTransactions(count)).slot)).toEqual([slot, slot]);
  expect(() => decodePeerBlock(config, withTransactions(32_769))).toThrow(/more than 32768 transactions/);
});

it("counts the lists of a Gloas block and its envelope, whose types have no limits", () => {
  const withAttestations = (count) => {
    const block = ssz.gloas.SignedBeaconBlock.defaultValue();
    block.message.slot = 104;
    block.message.body.attestations = Array(count).fill(ssz.gloas.Attestation.defaultValue());
    return ssz.gloas.SignedBeaconBlock.serialize(block);
  };
  expect(decodePeerBlock(config, withAttestations(8)).slot).toBe(104);
  expect(() => decodePeerBlock(config, withAttestations(9))).toThrow("more than 8 attestations");

  const withPayload = (fields) => {
    const envelope = ssz.gloas.SignedExecutionPayloadEnvelope.defaultValue();
    Object.assign(envelope.message.payload, { slotNumber: 104, ...fields });
    return decodePeerEnvelope(config, ssz.gloas.SignedExecutionPayloadEnvelope.serialize(envelope));
  };
  const withdrawals = Array(5).fill(ssz.capella.Withdrawal.defaultValue());
  expect(withPayload({ withdrawals: withdrawals.slice(1) }).slot).toBe(104);
  expect(() => withPayload({ withdrawals })).toThrow("more than 4 withdrawals");
  expect(() => withPayload({ transactions: Array(32_769).fill(new Uint8Array()) })).toThrow("32768 transactions");
});
