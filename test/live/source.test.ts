import { afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { UserError } from "../../core/errors.ts";
import { toBlockInput } from "../../node/encoding/block.ts";
import { ArchiveFault } from "../../node/history/archive.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { waitFor } from "../support/slotwatch.ts";
import { openSource } from "./in-process.ts";
import { afterPolls, GENESIS_TIME, SLOT_MS, writeChain } from "./support.ts";

// The source runs in this process here, where the wall clock can be set and the archive can be called.

let folder: string;

beforeAll(async () => {
  folder = await writeChain(31, { scenario: { missedSlots: [3] } });
});

afterEach(() => {
  vi.useRealTimers();
});

/** Stops the date, though not the timers. */
function setClock(slot, msIntoSlot = 0) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ["Date"] });
  vi.setSystemTime(GENESIS_TIME * 1000 + slot * SLOT_MS + msIntoSlot);
}

describe("the wall clock", () => {
  it("holds back blocks from the future, and decides which are timely", async () => {
    setClock(10, 350);
    await using server = await startBeaconServer(folder, { slot: 12 });
    await using source = await openSource([server]);
    await waitFor("slot 10", () => source.arrivals.has(10));
    await afterPolls(server, 2);
    expect(source.chain.head().slot).toBe(10);

    // Within the 500 ms by which clocks may differ.
    setClock(12, -400);
    await waitFor("slot 12", () => source.arrivals.has(12));
    expect([10, 11, 12].map((slot) => source.arrivals.get(slot))).toEqual([
      { catchingUp: true, timely: false, ptcTimely: true },
      { catchingUp: true, timely: false, ptcTimely: true },
      { catchingUp: false, timely: true, ptcTimely: true },
    ]);
  });

  it("moves fork choice on only at a head that is near it", async () => {
    setClock(32);
    await using server = await startBeaconServer(folder, { slot: 22 });
    await using source = await openSource([server]);
    await source.archive.synced;
    await afterPolls(server, 2);
    expect(source.tick).not.toHaveBeenCalled();

    server.reveal(31);
    await waitFor("a tick", () => source.tick.mock.calls.length);
    expect(source.tick.mock.calls).toEqual([[32]]);
    expect(server.chain.stateAfter(server.head).finalizedCheckpoint.epoch).toBe(0);
    expect(source.chain.head()).toMatchObject({ slot: 31, finalizedEpoch: 2 });
  });
});

it("sets aside a node whose head is invalid, and follows the other", async () => {
  await using liar = await startBeaconServer(await writeChain(6, { scenario: { missedSlots: [3] } }));
  await using honest = await startBeaconServer(folder, { slot: 5 });
  const { blocks, byRoot, config } = liar.chain;
  const { signed, slot } = blocks.pop();
  const forged = toBlockInput(config, { ...signed, message: { ...signed.message, slot: slot - 2 } });
  blocks.push({ ...forged, slot });
  byRoot.set(forged.root, forged);

  await using source = await openSource([honest, liar]);
  await waitFor("a warning", () => source.log.warn.mock.calls.length);
  const { root } = honest.reveal(9);
  await waitFor("the head", () => source.chain.head().root === root);
  await source.archive.synced;
  expect(source.log.warn.mock.calls).toEqual([[expect.stringMatching(`${liar.url} served .* set aside`)]]);
});

describe("the archive", () => {
  it("asks each node in turn, and tells a missing block from a failure", async () => {
    await using pruned = await startBeaconServer(folder, { slot: 12, faults: { oldestSlot: 8 } });
    await using full = await startBeaconServer(folder, { slot: 12 });
    await using source = await openSource([pruned, full]);
    const { archive, signal } = source;
    await archive.synced;
    const { root } = full.chain.blocks[2];

    const accept = () => {};
    const refuse = () => {
      throw new Error("it is forged");
    };

    expect(await archive.blockByRoot(root, accept, signal)).toMatchObject({ root, slot: 2 });
    expect(await archive.blockAtSlot(2, accept, signal)).toMatchObject({ root });
    expect(await archive.blockAtSlot(3, accept, signal)).toBeNull();
    await expect(archive.blockByRoot(root, refuse, signal)).rejects.toThrow(/served a bad copy .* it is forged/);

    full.faults.error = { status: 503, path: /blocks/ };
    await expect(archive.blockByRoot(root, accept, signal)).rejects.toThrow(/answers 503/);
    expect(await archive.blockAtSlot(3, accept, signal)).toBeNull();
    pruned.faults.error = full.faults.error;
    await expect(archive.blockAtSlot(3, accept, signal)).rejects.toThrow(/answers 503/);
  });

  it("gives the genesis state, or says that there is none", async () => {
    await using server = await startBeaconServer(folder, { slot: 1, faults: { jsonOnly: true } });
    await using source = await openSource([server]);
    const ssz = await source.archive.genesisState(source.signal);
    expect(Buffer.compare(ssz, server.chain.genesis.serialize())).toBe(0);
    server.faults.error = { status: 401, path: /states/ };
    await expect(source.archive.genesisState(source.signal)).rejects.toThrow(ArchiveFault);
    server.faults.error = { status: 404, path: /states/ };
    await expect(source.archive.genesisState(source.signal)).rejects.toThrow(UserError);
  });
});
