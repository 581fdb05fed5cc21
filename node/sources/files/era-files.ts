import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { ChainForkConfig } from "@lodestar/config";
import { bytesEqual } from "../../../core/bytes.ts";
import { required } from "../../../core/errors.ts";
import { Progress } from "../../../core/progress.ts";
import type { EraGroup, JobOf } from "../../../core/queue/jobs.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { BlockError } from "../../chain/block-error.ts";
import { identityOfState } from "../../encoding/state.ts";
import { isVisible } from "../../feed/confirmations.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { eraSlot, listEras, readEraBlocks, readEraState, withEraState } from "../../history/era.ts";
import { inputError } from "../../input-file.ts";
import type { Source } from "../source.ts";
import { importUnlessKnown } from "./block-files.ts";
import { planEraJobs } from "./era-plan.ts";

/**
 * Era files as a source. The node imports the newest era itself, so that it ends with a head to go on from.
 * Each earlier era is a job, which any replayer can take.
 */
export async function openEraFiles(
  config: ChainForkConfig,
  paths: readonly string[],
  index: IndexAccess,
): Promise<Source> {
  const given: EraGroup[] = [];
  for (const path of paths) given.push(...(await listEras(resolve(path))));
  given.sort((a, b) => a.era - b.era);
  const newest = required(given.at(-1), "an era");
  const identity = await withEraState(newest, (ssz) => identityOfState(config, ssz));

  const remembered = (await index.eraFiles()).filter(({ path }) => existsSync(path));
  const available = new Map([...remembered, ...given].map((group) => [group.era, group]));
  const previous = available.get(newest.era - 1);
  const start = previous ?? newest;

  const view = await index.summary();
  const first = await firstBlockOf(config, newest);
  const attaches = first && (await index.block(first.parentRoot));
  const isAhead =
    view !== null && !attaches && view.spec.epochOf(view.head.slot) < view.spec.epochOf(eraSlot(start.era));
  const isBehind = view !== null && view.head.slot >= eraSlot(newest.era) - 1;
  const isLive = !isBehind && (view && !isAhead ? true : previous !== undefined);

  return {
    chain: { config, ...identity, demo: false },
    startsAfresh: isAhead,
    startingState: () => readEraState(config, start),
    async run(node, signal) {
      const feed = node.createFeed(signal);
      await feed.retry(() => feed.dependencies.queue.clearReplays());
      const planned = planEraJobs(
        given.map(({ era }) => era),
        available,
        isLive ? newest.era : null,
      );
      const jobs = await feed.read((view) => planned.filter((job) => !isVisible(view, job)));
      for (const { group } of jobs) {
        const { genesisValidatorsRoot } = await withEraState(group, (ssz) => identityOfState(config, ssz));
        if (!bytesEqual(genesisValidatorsRoot, identity.genesisValidatorsRoot))
          throw inputError(group.path, `this is another network's era than ${newest.path}`);
      }

      // A job that reaches into the newest era has to wait until the head is past it.
      const overlapsHead = ({ lastSlot }: JobOf<"era">) => isLive && lastSlot >= eraSlot(newest.era - 1) - 1;
      await feed.send(
        jobs.filter((job) => !overlapsHead(job)),
        Number.POSITIVE_INFINITY,
      );
      if (isLive) await importEra(node, newest);
      await feed.send(jobs.filter(overlapsHead), Number.POSITIVE_INFINITY);

      const progress = new Progress("replaying eras", node.log);
      for (let left = jobs.length - 1; left >= 0; left--) {
        await feed.drain(left);
        progress.update(eraSlot(newest.era - left), eraSlot(left));
      }
      for (const { era, path } of given) await feed.retry(() => index.recordEraFile({ era, path }));
    },
  };
}

async function firstBlockOf(config: ChainForkConfig, group: EraGroup) {
  for await (const block of readEraBlocks(config, group)) return block;
  return null;
}

async function importEra(node: BeaconNode, group: EraGroup): Promise<void> {
  const progress = new Progress(`importing era ${group.era}`, node.log);
  const firstSlot = await node.firstReplayedSlot();
  try {
    for await (const block of readEraBlocks(node.chain.config, group)) {
      progress.update(block.slot, eraSlot(group.era) - block.slot);
      if (block.slot >= firstSlot) await importUnlessKnown(node, block);
    }
  } catch (error) {
    throw error instanceof BlockError ? inputError(group.path, error) : error;
  }
  await node.flush();
}
