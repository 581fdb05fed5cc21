import type { ChainForkConfig } from "@lodestar/config";
import { covers } from "../../../core/index/coverage.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { decodeState } from "../../consensus/load-state.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../consensus/slots.ts";
import { readBlockFile, readStateFile } from "../../encoding/files.ts";
import { identityOfState, slotOfState } from "../../encoding/state.ts";
import { startBranch } from "../../facts/branch.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { Replay } from "../../history/replay.ts";
import { HistoryConflict } from "../../history/segments.ts";
import { inputError } from "../../input-file.ts";
import type { Source } from "../source.ts";
import { type FolderFiles, replayFiles } from "./block-files.ts";

/**
 * A source for a chain folder's starting state. A state ahead of the index opens a new coverage range. For a state
 * before the head's range, `run` replays the folder's blocks up to that range. `importFiles` imports the later blocks.
 */
export async function openFolderState(
  config: ChainForkConfig,
  statePath: string,
  { files, envelopes }: FolderFiles,
  index: IndexAccess,
): Promise<Source> {
  const { identity, slot } = await readStateFile(statePath, (ssz) => ({
    identity: identityOfState(config, ssz),
    slot: slotOfState(ssz),
  }));
  const view = await index.summary();
  // Blocks from before the folder's state may lead from the indexed head up to it.
  const next = view && files.find((file) => !file.orphan && file.slot > view.head.slot);
  const parentRoot = next && (await readBlockFile(config, next.path)).parentRoot;
  const bridgesGap = parentRoot && (await index.block(parentRoot));

  async function fillInBefore(node: BeaconNode, signal: AbortSignal): Promise<void> {
    const feed = node.createFeed(signal);
    const { chain } = node;
    const liveSlot = await node.firstReplayedSlot();
    // The replay runs two epochs into the head's range, whose starting state could not tell when votes were included.
    const end = Math.min(computeStartSlotAtEpoch(computeEpochAtSlot(liveSlot) + 3), chain.head().slot + 1);
    const older = files.filter((file) => file.slot < end);
    const lastSlot = Math.max(slot, older.findLast((file) => !file.orphan)?.slot ?? 0);
    if (slot >= liveSlot || (await feed.read(({ coverage }) => covers(coverage.rewards, slot, lastSlot)))) return;

    const state = await readStateFile(statePath, (ssz) => decodeState(config, ssz, chain.headState()));
    try {
      await replayFiles(
        await Replay.begin(startBranch(state), { verified: false, withRegistry: true }, feed),
        { files: older, envelopes },
        node.log,
      );
    } catch (error) {
      throw error instanceof HistoryConflict ? inputError(statePath, error) : error;
    }
  }

  return {
    chain: { config, ...identity, demo: false },
    startsAfresh:
      view !== null &&
      !bridgesGap &&
      computeEpochAtSlot(view.coverage.rewards.at(-1)?.lastSlot ?? 0) < computeEpochAtSlot(slot),
    startingState: () => readStateFile(statePath, (ssz) => decodeState(config, ssz)),
    run: fillInBefore,
  };
}
