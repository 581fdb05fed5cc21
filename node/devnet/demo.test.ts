import { FAR_FUTURE_EPOCH, SLOTS_PER_EPOCH, SYNC_COMMITTEE_SIZE } from "@lodestar/params";
import { type CachedBeaconStateFulu, getBlockRoot, getBlockRootAtSlot } from "@lodestar/state-transition";
import type { fulu, phase0 } from "@lodestar/types";
import { byteArrayEquals, toHex } from "@lodestar/utils";
import { describe, expect, it } from "vitest";
import { demoOptions, HOSTILE_GRAFFITI } from "./demo.ts";
import { Devnet } from "./devnet.ts";
import { ETH } from "./scenario.ts";
import { blockBytes, DEMO_FULU_SLOTS, generate, reload, verify } from "./test-support.ts";

const options = demoOptions(1_700_000_000);
const chain = generate(options, DEMO_FULU_SLOTS);
const canonical = chain.blocks.filter(({ orphan }) => !orphan);
const bodies = canonical.map(({ block }) => block.message.body as Partial<fulu.BeaconBlockBody>);
const withdrawals = bodies.flatMap((body) => body.executionPayload?.withdrawals ?? []);
const last = chain.stateAt(DEMO_FULU_SLOTS) as CachedBeaconStateFulu;

const wholeEth = (gwei: number | bigint) => Math.round(Number(gwei) / ETH);
const largeWithdrawals = (validator: number) =>
  withdrawals.flatMap((each) => (each.validatorIndex === validator && wholeEth(each.amount)) || []);

describe("the demo history", () => {
  it("passes the state transition with every check", () => {
    verify(chain);
  });

  it("goes through every fork and finalizes", () => {
    const forks = new Set(canonical.map(({ post }) => post.config.getForkName(post.slot)));
    expect([...forks]).toEqual(["phase0", "altair", "bellatrix", "capella", "deneb", "electra", "fulu"]);
    expect(last.finalizedCheckpoint.epoch).toBe(DEMO_FULU_SLOTS / SLOTS_PER_EPOCH - 2);
  });

  it("has missed slots and reorgs", () => {
    expect(chain.blocks.length).toBeLessThan(DEMO_FULU_SLOTS - 2);
    expect(chain.blocks.filter(({ orphan }) => orphan).map(({ post }) => post.slot)).toEqual([45, 119, 120, 149]);
  });

  it("has late votes, wrong heads and wrong targets", () => {
    const faults = new Set<string>();
    for (const { block, post } of canonical) {
      for (const { data } of block.message.body.attestations as phase0.Attestation[]) {
        const rightTarget = byteArrayEquals(data.target.root, getBlockRoot(post, data.target.epoch));
        if (!rightTarget) faults.add("target");
        else if (!byteArrayEquals(data.beaconBlockRoot, getBlockRootAtSlot(post, data.slot))) faults.add("head");
        if (chain.stateAt(post.slot - 1).slot > data.slot) faults.add("late");
      }
    }
    expect(faults).toEqual(new Set(["late", "head", "target"]));
  });

  it("has missed votes, most often from the unreliable validators", () => {
    const epochs = Array.from({ length: 14 }, (_, offset) => 5 + offset).map((epoch) => {
      const state = chain.stateAt((epoch + 1) * SLOTS_PER_EPOCH - 1) as CachedBeaconStateFulu;
      return state.previousEpochParticipation.getAll();
    });
    const missRate = (validators: readonly number[]) =>
      epochs.flatMap((flags) => validators.filter((index) => flags[index] === 0)).length /
      (epochs.length * validators.length);
    const reliable = Array.from({ length: 20 }, (_, offset) => 50 + offset);
    expect(missRate(reliable)).toBeGreaterThan(0);
    expect(missRate(reliable)).toBeLessThan(0.1);
    expect(missRate(options.scenario.unreliable.validators)).toBeGreaterThan(0.2);
  });

  it("has partial sync aggregates, transactions, blobs and varied graffiti", () => {
    const seats = bodies.flatMap((body) => body.syncAggregate?.syncCommitteeBits.getTrueBitIndexes().length ?? []);
    expect(Math.min(...seats)).toBeLessThan(SYNC_COMMITTEE_SIZE);
    expect(bodies.some((body) => body.executionPayload?.transactions.length)).toBe(true);
    expect(bodies.some((body) => body.blobKzgCommitments?.length)).toBe(true);
    const graffiti = [...new Set(canonical.map(({ block }) => toHex(block.message.body.graffiti)))];
    expect(graffiti.length).toBeGreaterThan(5);
    expect(graffiti.some((hex) => hex.startsWith(toHex(HOSTILE_GRAFFITI)))).toBe(true);
  });

  it("applies eth1 deposits, except the one with a bad signature", () => {
    const deposits = bodies.flatMap((body) => body.deposits ?? []);
    expect(deposits.map(({ data }) => last.epochCtx.getValidatorIndex(data.pubkey))).toEqual([128, 3, null, 8, 129]);
    expect(last.validators.getReadonly(128).activationEpoch).toBeLessThan(last.epochCtx.epoch);
    expect(largeWithdrawals(3)).toEqual([1]);
  });

  it("applies deposit requests, numbered on from the eth1 deposits", () => {
    const requests = bodies.flatMap((body) => body.executionRequests?.deposits ?? []);
    expect(requests.map(({ index }) => index)).toEqual([5n, 6n, 7n]);
    expect(requests.map(({ pubkey }) => last.epochCtx.getValidatorIndex(pubkey))).toEqual([130, 5, 131]);
    expect(last.pendingDeposits.length).toBe(0);
  });

  it("pays out rewards, a voluntary exit, a requested exit and a requested partial withdrawal", () => {
    expect(withdrawals.length).toBeGreaterThan(100);
    expect([20, 30, 8].map(largeWithdrawals)).toEqual([[32], [32], [2]]);
    expect(last.validators.getReadonly(8).exitEpoch).toBe(FAR_FUTURE_EPOCH);
  });

  it("slashes a proposer and an attester", () => {
    const slashed = last.validators.getAllReadonlyValues().flatMap((each, index) => (each.slashed ? [index] : []));
    expect(slashed).toEqual([40, 90]);
    expect(bodies.flatMap((body) => body.proposerSlashings ?? [])).toHaveLength(1);
    expect(bodies.flatMap((body) => body.attesterSlashings ?? [])).toHaveLength(1);
  });

  it("takes a validator from BLS credentials to compounding, and consolidates another into it", () => {
    const prefixes = [0, 60, 90].map((slot) => chain.stateAt(slot).validators.getReadonly(5).withdrawalCredentials[0]);
    expect(prefixes).toEqual([0, 1, 2]);
    expect([5, 6].map((index) => wholeEth(last.balances.get(index)))).toEqual([32 + 32 + 3, 0]);
  });
});

describe("the demo chain", () => {
  it("is the same on every run", () => {
    const again = generate(demoOptions(1_700_000_000), 40).blocks;
    expect(again.map(blockBytes)).toEqual(chain.blocks.slice(0, again.length).map(blockBytes));
  });

  it("resumes at any slot, orphan slots too, from a state read back from bytes", () => {
    const expected = new Map(
      chain.blocks.map((produced) => [produced.post.slot, blockBytes(produced).toString("hex")]),
    );
    for (let fromSlot = 1; fromSlot < DEMO_FULU_SLOTS; fromSlot++) {
      const tip = reload(chain.stateAt(fromSlot - 1));
      for (const { slot, produced } of new Devnet(options).slots(tip, fromSlot).take(2)) {
        expect(produced && blockBytes(produced).toString("hex"), `slot ${slot}`).toBe(expected.get(slot) ?? null);
      }
    }
  });
});
