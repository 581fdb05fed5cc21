import { readFileSync } from "node:fs";
import { createChainForkConfig } from "@lodestar/config";
import { uncompressSync } from "snappy";
import { expect, it } from "vitest";
import { devnetConfig } from "../../../devnet/config.ts";
import { subscribedSubnets } from "../local-node.ts";
import { firstSlotWithData } from "./availability.ts";
import { custodyColumns } from "./custody.ts";
import { areValid, decodeSidecar } from "./sidecar.ts";

const config = createChainForkConfig(devnetConfig({ DENEB_FORK_EPOCH: 4, ELECTRA_FORK_EPOCH: 5, FULU_FORK_EPOCH: 6 }));
const NODE_ID = (0xabcdefn << 232n) | 0x1234f0n;

// The expected values are from the spec's pseudocode, run in Python.
it("chooses columns and subnets from the node id", () => {
  expect(custodyColumns(config, NODE_ID, 4)).toEqual([23, 44, 71, 121]);
  expect(custodyColumns(config, NODE_ID, 8)).toEqual([0, 13, 23, 36, 44, 47, 71, 121]);
  expect(custodyColumns(config, 2n ** 256n - 1n, 4)).toEqual([1, 47, 87, 102]);
  expect(custodyColumns(config, NODE_ID, 2 ** 60)).toHaveLength(128);
  expect([0, 15, 16].flatMap((epoch) => subscribedSubnets(config, NODE_ID, epoch))).toEqual([57, 58, 57, 58, 8, 9]);
});

it("needs data from Deneb on, for 4,096 epochs", () => {
  expect([0, 4101, 5000].map((epoch) => firstSlotWithData(config, 8 * epoch) / 8)).toEqual([4, 5, 904]);
});

it.each(["blob", "data_column"])(
  "verifies a %s sidecar that Lodestar made, and none that differs from it",
  async (kind) => {
    const ssz = uncompressSync(
      readFileSync(new URL(`../../../../test/fixtures/sidecars/${kind}.ssz_snappy`, import.meta.url)),
    );
    const isValidAfter = (change) => {
      const sidecar = decodeSidecar(kind, ssz);
      change(sidecar, sidecar.value);
      return areValid(config, [sidecar]);
    };
    expect(await isValidAfter(() => {})).toBe(true);
    expect(await isValidAfter((_, { blob, column }) => (blob ?? column[0])[31]++)).toBe(false);
    expect(await isValidAfter((_, { kzgProof, kzgProofs }) => (kzgProof ?? kzgProofs[0]).fill(0xff))).toBe(false);
    expect(await isValidAfter(({ header }) => header.message.bodyRoot[0]++)).toBe(false);
    expect(await isValidAfter((sidecar, value) => Object.assign(sidecar, { index: ++value.index }))).toBe(false);
  },
);
