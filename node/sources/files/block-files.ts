import type { ChainForkConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import { bytesEqual } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { UserError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import { Progress } from "../../../core/progress.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { BlockError } from "../../chain/block-error.ts";
import { LIKELY_CAUSE, mayBeOtherRules } from "../../chain/unsupported-fork-rules.ts";
import type { BlockInput } from "../../encoding/block.ts";
import { readBlockFile, readBlockSlot } from "../../encoding/files.ts";
import type { Replay } from "../../history/replay.ts";
import { HistoryConflict } from "../../history/segments.ts";
import { inputError } from "../../input-file.ts";
import type { EnvelopeFiles } from "./envelope-files.ts";
import type { ImportLayout } from "./import-layout.ts";

export interface BlockFile {
  path: string;
  slot: Slot;
  orphan: boolean;
}

export async function sortedBySlot(
  config: ChainForkConfig,
  { blocks, orphans }: Pick<ImportLayout, "blocks" | "orphans">,
): Promise<BlockFile[]> {
  const files: BlockFile[] = [];
  for (const path of blocks) files.push({ path, slot: await readBlockSlot(config, path), orphan: false });
  for (const path of orphans) files.push({ path, slot: await readBlockSlot(config, path), orphan: true });
  return files.sort((a, b) => a.slot - b.slot);
}

/** What a folder has to import. */
export interface FolderFiles {
  /** By slot. */
  files: readonly BlockFile[];
  envelopes: EnvelopeFiles;
}

export async function importFiles(
  node: BeaconNode,
  { files, envelopes }: FolderFiles,
  signal: AbortSignal,
): Promise<void> {
  const progress = new Progress("importing", node.log);
  const lastSlot = files.at(-1)?.slot ?? 0;
  const firstSlot = await node.firstReplayedSlot();
  const unverifiable = new Set<string>();
  let tooEarly = 0;
  const withoutEnvelopes = envelopes.isEmpty;
  if (withoutEnvelopes && node.chain.config.getForkSeq(lastSlot) >= ForkSeq.gloas) {
    node.log.warn("the folder has no envelopes, so its Gloas blocks are indexed without their payloads");
  }
  // The head's envelope may be in the folder though its block, from a starting state or an earlier import, is not.
  const { root: tip } = node.chain.head();
  await envelopes.use(tip, (envelope) => node.importEnvelope(envelope, { catchingUp: true }));

  for (const { path, slot, orphan } of files) {
    signal.throwIfAborted();
    progress.update(slot, lastSlot - slot);
    const block = await readBlockFile(node.chain.config, path);
    if (slot < firstSlot && !(await node.findIndexedBlock(block.root))) {
      tooEarly++;
      unverifiable.add(block.root);
      continue;
    }
    try {
      await importUnlessKnown(node, block, { withoutEnvelopes });
      await envelopes.use(block.root, (envelope) =>
        node.chain.getBlock(block.root)
          ? node.importEnvelope(envelope, { catchingUp: true })
          : node.fillInPayload(block, envelope),
      );
    } catch (error) {
      if (!(error instanceof BlockError)) throw error;
      // A branch that conflicts with finality can no longer be verified. For an orphan that is expected, and no error.
      if (!orphan || !(error.fault.code === "before_finality" || unverifiable.has(block.parentRoot))) {
        throw refusal(path, block, error);
      }
      unverifiable.add(block.root);
      node.log.warn(`skipping ${path}: its branch conflicts with finality`);
    }
  }
  if (tooEarly > 0 && tooEarly === files.length) {
    throw new UserError(
      `${files[0]?.path}: this and all other blocks come before slot ${firstSlot}, where the index starts`,
    );
  }
  if (tooEarly > 0) node.log.warn(`skipped ${tooEarly} blocks from before slot ${firstSlot}, where the index starts`);
  envelopes.reportUnused(node.log);
}

/**
 * Imports a block, or skips it if it is indexed. Fork choice prunes finalized blocks, so the index is asked for those.
 */
export async function importUnlessKnown(
  node: BeaconNode,
  block: BlockInput,
  { withoutEnvelopes } = { withoutEnvelopes: true },
): Promise<void> {
  const { chain } = node;
  const { slot, root, parentRoot, signed } = block;
  if (!chain.getBlock(root) && chain.getBlock(parentRoot) && slot > chain.finalizedSlot) {
    return node.importBlock(block, { catchingUp: true, withoutEnvelopes });
  }

  // It may have been imported a moment ago, and not be written yet.
  const known = (await node.findIndexedBlock(root)) ?? (await node.flush().then(() => node.findIndexedBlock(root)));
  if (known) {
    if (!known.signature) return node.fillInBody(block);
    // A message has one valid BLS signature, so any other is bad.
    if (!bytesEqual(known.signature, signed.signature)) throw new BlockError(slot, { code: "bad_proposer_signature" });
  } else if (await node.findIndexedBlock(parentRoot)) {
    throw new BlockError(slot, { code: "before_finality", finalizedSlot: chain.finalizedSlot });
  } else {
    throw new BlockError(slot, { code: "unknown_parent", parentRoot });
  }
}

/** For a folder that starts before the head's range. `blocks/` is taken as the canonical line; there is no fork choice. */
export async function replayFiles(replay: Replay, { files, envelopes }: FolderFiles, log: Logger): Promise<void> {
  const progress = new Progress("importing history", log);
  const lastSlot = files.at(-1)?.slot ?? 0;
  for (const { path, slot, orphan } of files) {
    if (orphan || slot <= replay.branch.state.latestBlockHeader.slot) continue;
    progress.update(slot, lastSlot - slot);
    try {
      const block = await readBlockFile(replay.branch.state.config, path);
      await replay.apply(block).catch((error) => {
        throw error instanceof BlockError ? refusal(path, block, error) : error;
      });
      await envelopes.use(replay.branch.root, (envelope) => replay.reveal(envelope));
    } catch (error) {
      if (!(error instanceof HistoryConflict)) await replay.finish();
      throw error;
    }
  }
  await replay.finish();
}

function refusal(path: string, block: BlockInput, { fault, message }: BlockError): Error {
  return inputError(path, mayBeOtherRules(block, fault) ? `${message}. ${LIKELY_CAUSE}` : message);
}
