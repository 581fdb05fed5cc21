import type { ChainConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { type CachedBeaconStateAltair, interopSecretKey, isInInactivityLeak } from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import { toRootHex } from "@lodestar/utils";
import { describe, expect, it } from "vitest";
import { devnetConfig } from "./config.ts";
import { Devnet, type DevnetOptions } from "./devnet.ts";
import { ETH, PERFECT_SCENARIO, type Scenario } from "./scenario.ts";
import { blockRoot, generate, verify } from "./test-support.ts";

function options(scenario: Partial<Scenario> = {}, config: Partial<ChainConfig> = {}, seed = 7): DevnetOptions {
  return {
    seed,
    validators: 64,
    genesisTime: 1_700_000_000,
    config: devnetConfig(config),
    scenario: { ...PERFECT_SCENARIO, ...scenario },
  };
}

describe("genesis", () => {
  it("uses the interop keys", () => {
    const { pubkey } = new Devnet(options()).genesis().validators.getReadonly(63);
    expect(Buffer.from(pubkey).equals(interopSecretKey(63).toPublicKey().toBytes())).toBe(true);
  });

  it.each([0, 1])("has another validators root for another seed (BLS credential share %d)", (blsCredentialShare) => {
    const root = (seed: number) =>
      new Devnet(options({ blsCredentialShare }, {}, seed)).genesis().genesisValidatorsRoot;
    expect(root(1)).not.toEqual(root(2));
  });

  it.each(["altair", "bellatrix", "capella", "deneb", "electra", "fulu"])("can be in %s", (fork) => {
    const scenario = { compoundingShare: 0.2, exitedShare: 0.2, transactionBytesPerBlock: 500, maxBlobsPerBlock: 99 };
    const chain = generate(options(scenario, { [`${fork.toUpperCase()}_FORK_EPOCH`]: 0 }), SLOTS_PER_EPOCH + 1);
    expect(chain.genesis.config.getForkName(0)).toBe(fork);
    expect(chain.blocks).toHaveLength(SLOTS_PER_EPOCH + 1);
    verify(chain);
  });
});

describe("slots", () => {
  it("leaves the tip unchanged", () => {
    const devnet = new Devnet(options());
    const tip = devnet.genesis();
    const before = Buffer.from(tip.serialize());
    expect([...devnet.slots(tip, 1).take(10)]).toHaveLength(10);
    expect(before.equals(tip.serialize())).toBe(true);
  });

  it("refuses to start at or before the tip", () => {
    const devnet = new Devnet(options());
    expect(() => devnet.slots(devnet.genesis(), 0).next()).toThrow("slot 0 is not after the tip's slot 0");
  });

  it("earns every flag when nothing goes wrong", () => {
    const state = generate(options({}, { FULU_FORK_EPOCH: 0 }), 16).stateAt(16) as CachedBeaconStateAltair;
    expect(new Set(state.previousEpochParticipation.getAll())).toEqual(new Set([0b111]));
  });

  it("stays valid when more operations are due than a block or the validator set can take", () => {
    const kinds = ["attesterSlashing", "proposerSlashing", "voluntaryExit", "blsChange", "consolidation"] as const;
    const operations = kinds.map((kind) => ({ kind, slot: 1, every: 2 }));
    const scenario = { operations, missedSlotRate: 0.4, compoundingShare: 0.3, blsCredentialShare: 0.3 };
    verify(generate(options(scenario, { FULU_FORK_EPOCH: 0 }), 32));
  });

  it("leaks while over a third is offline, and then recovers", () => {
    const outages = [{ fromEpoch: 2, toEpoch: 9, share: 0.45 }];
    const { stateAt } = generate(options({ outages }, { FULU_FORK_EPOCH: 0 }), 14 * SLOTS_PER_EPOCH);
    const leaking = stateAt(10 * SLOTS_PER_EPOCH) as CachedBeaconStateAltair;
    expect(isInInactivityLeak(leaking)).toBe(true);
    const penalized = leaking.inactivityScores.getAll().flatMap((score, index) => (score > 0 ? [index] : []));
    expect(penalized.length).toBeGreaterThan(64 / 3);
    for (const index of penalized) expect(leaking.balances.get(index)).toBeLessThan(32 * ETH);

    const recovered = stateAt(14 * SLOTS_PER_EPOCH) as CachedBeaconStateAltair;
    expect(recovered.finalizedCheckpoint.epoch).toBe(12);
    expect(Math.max(...recovered.inactivityScores.getAll())).toBe(0);
  });
});

describe("orphan branches", () => {
  // A period of 9 puts a branch at every position in an epoch, and across forks.
  const scenario = { orphanBranches: [{ slot: 4, length: 2, every: 9 }], lateVoteRate: 0.1, wrongHeadRate: 0.1 };
  const chain = generate(options(scenario), 88);
  const orphans = chain.blocks.filter(({ orphan }) => orphan);

  it("are valid", () => {
    expect(orphans).toHaveLength(20);
    verify(chain);
  });

  it("extend the head, and lose the tie to the next canonical block", () => {
    for (const [position, produced] of chain.blocks.entries()) {
      const previous = chain.blocks[position - 1];
      if (previous === undefined) continue;
      const parentRoot = toRootHex(produced.block.message.parentRoot);
      if (produced.orphan || !previous.orphan) {
        expect(parentRoot).toBe(blockRoot(previous));
      } else {
        const rivals = orphans.filter(({ block }) => toRootHex(block.message.parentRoot) === parentRoot);
        expect(rivals.map((rival) => blockRoot(rival) < blockRoot(produced))).toEqual([true]);
      }
    }
  });

  it("get no votes", () => {
    const votes = chain.blocks.flatMap(({ block }) => block.message.body.attestations);
    const votedFor = new Set(votes.map(({ data }) => toRootHex(data.beaconBlockRoot)));
    expect(orphans.map(blockRoot).filter((root) => votedFor.has(root))).toEqual([]);
  });

  it("justify nothing that the block they fork from does not", () => {
    for (const { post } of orphans) {
      const { justifiedCheckpoint } = computeUnrealizedCheckpoints(chain.stateAt(post.slot));
      expect(computeUnrealizedCheckpoints(post).justifiedCheckpoint.epoch).toBe(justifiedCheckpoint.epoch);
    }
  });
});
