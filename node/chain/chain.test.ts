import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DOMAIN_BEACON_PROPOSER } from "@lodestar/params";
import { computeSigningRoot, interopSecretKey } from "@lodestar/state-transition";
import { afterAll, describe, expect, test } from "vitest";
import { devnetConfig } from "../devnet/config.ts";
import { demoOptions } from "../devnet/demo.ts";
import { Devnet } from "../devnet/devnet.ts";
import { PERFECT_SCENARIO } from "../devnet/scenario.ts";
import { blockBytes, blockRoot, DEMO_FULU_SLOTS, generate, reload } from "../devnet/test-support.ts";
import { decodeBlockSsz, toBlockInput } from "../encoding/block.ts";
import { startBranch } from "../facts/branch.ts";
import { NodeStore } from "../store/node-store.ts";
import { Chain } from "./chain.ts";

const scratch = mkdtempSync(join(tmpdir(), "slotwatch-chain-"));
afterAll(() => rmSync(scratch, { recursive: true }));

async function startChain(state) {
  const directory = mkdtempSync(join(scratch, "store-"));
  const [store, base] = [new NodeStore(directory), startBranch(reload(state))];
  await store.restartAt(base, "index");
  return { chain: new Chain(base, store), directory };
}

const inputOf = (produced) => decodeBlockSsz(produced.post.config, blockBytes(produced));

describe("a block that its proposer really signed", () => {
  const options = demoOptions(0);
  const demo = generate({ ...options, config: { ...options.config, GLOAS_FORK_EPOCH: Infinity } }, DEMO_FULU_SLOTS);
  const otherSignature = interopSecretKey(0).sign(new Uint8Array(32)).toBytes();

  async function faultOf(has, tamper) {
    const produced = demo.blocks.find(({ block, orphan }) => !orphan && has(block.message.body));
    const { config, slot } = produced.post;
    const type = config.getForkTypes(slot);
    const { message } = type.SignedBeaconBlock.deserialize(blockBytes(produced));
    tamper(message);
    const signingRoot = computeSigningRoot(type.BeaconBlock, message, config.getDomain(slot, DOMAIN_BEACON_PROPOSER));
    const signature = interopSecretKey(message.proposerIndex).sign(signingRoot).toBytes();

    const { chain, directory } = await startChain(demo.stateAt(slot - 1));
    let fault;
    try {
      await chain.importBlock(toBlockInput(config, { message, signature }));
    } catch (error) {
      fault = error.fault;
    }
    expect(readdirSync(join(directory, "blocks"))).toEqual([]);
    await chain.importBlock(inputOf(produced));
    expect(chain.head().root).toBe(blockRoot(produced));
    return fault;
  }

  test.each([
    ["its RANDAO reveal", (body) => [body, "randaoReveal"]],
    ["attestation 1", (body) => [body.attestations[1], "signature"]],
    ["proposer slashing 0", (body) => [body.proposerSlashings[0]?.signedHeader2, "signature"]],
    ["attester slashing 0", (body) => [body.attesterSlashings[0]?.attestation2, "signature"]],
    ["voluntary exit 0", (body) => [body.voluntaryExits[0], "signature"]],
    ["its sync aggregate", (body) => [body.syncAggregate, "syncCommitteeSignature"]],
  ])("is refused for a bad signature on %s, and leaves nothing behind", async (operation, locate) => {
    for (const bad of [otherSignature, new Uint8Array(96).fill(7)]) {
      const fault = await faultOf(
        (body) => locate(body)[0],
        ({ body }) => Reflect.set(...locate(body), bad),
      );
      expect(fault).toEqual({ code: "bad_signature", operation });
    }
  });

  test("is refused for a bad signature on a BLS change", async () => {
    const fault = await faultOf(
      (body) => body.blsToExecutionChanges?.[0],
      ({ body }) => Object.assign(body.blsToExecutionChanges[0], { signature: otherSignature }),
    );
    expect(fault).toMatchObject({ code: "invalid_transition", reason: expect.stringContaining("Signature") });
  });

  test.each([
    ["bad_state_root", { stateRoot: new Uint8Array(32) }],
    ["unknown_parent", { parentRoot: new Uint8Array(32) }],
    ["invalid_transition", { proposerIndex: 127 }],
  ])("is refused as %s", async (code, change) => {
    expect((await faultOf(Boolean, (message) => Object.assign(message, change))).code).toBe(code);
  });

  test("is refused at once for a slot years ahead", async () => {
    const inFulu = (body) => body.executionRequests?.deposits.length > 0 && body.executionPayload.timestamp > 400;
    expect((await faultOf(inFulu, (message) => Object.assign(message, { slot: 2 ** 30 }))).code).toBe(
      "too_far_after_parent",
    );
  });
});

test("through 200 epochs without finality few states stay in memory or on disk, and the oldest fork still imports", async () => {
  const outages = [{ fromEpoch: 0, toEpoch: 1000, share: 0.5 }];
  const options = { seed: 3, validators: 32, genesisTime: 0, config: devnetConfig({ FULU_FORK_EPOCH: 0 }) };
  const devnet = new Devnet({ ...options, scenario: { ...PERFECT_SCENARIO, outages, missedSlotRate: 0.6 } });
  const genesis = devnet.genesis();
  const { chain, directory } = await startChain(genesis);

  const states = [];
  let forkPoint;
  for (const { slot, produced } of devnet.slots(genesis, 1).take(200 * 8)) {
    if (!produced) continue;
    await chain.importBlock(inputOf(produced), { verified: true });
    await chain.saveSnapshot();
    states.push(new WeakRef(chain.stateAfter(blockRoot(produced))));
    if (slot < 100) forkPoint = produced.post;
  }
  await new Promise(setImmediate);
  globalThis.gc();
  expect(chain.head()).toMatchObject({ finalizedEpoch: 0, slot: expect.toSatisfy((slot) => slot > 1580) });
  expect(states.length).toBeGreaterThan(300);
  expect(states.filter((state) => state.deref()).length).toBeLessThan(16);
  // Eight snapshots, each a state, its inclusion log and their checksums.
  expect(readdirSync(join(directory, "states")).length).toBeLessThanOrEqual(3 * 8);

  const rival = new Devnet({ ...options, scenario: { ...PERFECT_SCENARIO, outages, transactionBytesPerBlock: 100 } });
  const { produced } = rival.slots(forkPoint, forkPoint.slot + 1).find((item) => item.produced);
  expect((await chain.importBlock(inputOf(produced))).at(-1)).toMatchObject({
    type: "block",
    root: blockRoot(produced),
  });
});
