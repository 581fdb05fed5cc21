import { createChainForkConfig } from "@lodestar/config";
import { expect, it } from "vitest";
import { devnetConfig } from "../devnet/config.ts";
import { decodePeerBlock } from "./peer-block.ts";

const config = createChainForkConfig(devnetConfig());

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
