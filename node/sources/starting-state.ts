import { setTimeout as sleep } from "node:timers/promises";
import type { ChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { bytesEqual, toHex } from "../../core/bytes.ts";
import { describeError, UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { setNotice } from "../../core/notices.ts";
import { checkProposerSignature } from "../chain/signatures.ts";
import { decodeState } from "../consensus/load-state.ts";
import type { State } from "../consensus/state.ts";
import type { BlockInput } from "../encoding/block.ts";
import { readBlockFile, readStateFile } from "../encoding/files.ts";
import { type ChainIdentity, identityOfState } from "../encoding/state.ts";
import { latestBlockRoot } from "../facts/branch.ts";
import { Address } from "./beacon-api/client/address.ts";
import { BeaconClient } from "./beacon-api/client/client.ts";
import { downloadBlock, downloadState } from "./beacon-api/client/download.ts";
import { asServerFault, ServerFault, UNREACHABLE } from "./beacon-api/client/fault.ts";
import type { Pool } from "./beacon-api/client/pool.ts";
import { setSourceNotice } from "./beacon-api/client/source-notice.ts";
import type { FollowSettings } from "./beacon-api/settings.ts";

export interface StartOptions extends Pick<FollowSettings, "start" | "stateTimeoutMs"> {
  chain: ChainIdentity & { config: ChainForkConfig };
}

export interface StartDependencies {
  /** Absent where blocks come from peers, which have no state to give. */
  pool?: Pool;
  log: Logger;
  signal: AbortSignal;
}

const RETRY_MS = 1000;
const MIN_ATTEMPTS = 3;

export const NEEDS_CHECKPOINT =
  "an empty data directory needs a state to start from: pass --checkpoint-sync-url URL, or --checkpoint-state FILE";

/** The starting state is the only input that is trusted, so its roots are logged for the user to compare. */
export async function loadStartingState(options: StartOptions, dependencies: StartDependencies): Promise<State> {
  const state = await load(options, dependencies);
  const roots = `block root ${latestBlockRoot(state)}, state root ${toHex(state.hashTreeRoot())}`;
  dependencies.log.info(`the starting state is at slot ${state.slot}: ${roots}`);
  return state;
}

export function checkpointProvider(url: string): BeaconClient {
  const address = new Address("--checkpoint-sync-url", url);
  return new BeaconClient({ name: `--checkpoint-sync-url ${address.origin}`, address });
}

async function load(options: StartOptions, dependencies: StartDependencies): Promise<State> {
  const { start, chain } = options;
  switch (start.type) {
    case "genesis":
      return readStateFile(start.statePath, (ssz) => decodeCheckpoint(chain, ssz));
    case "files": {
      const block = start.blockPath === null ? null : await readBlockFile(chain.config, start.blockPath);
      const state = await readStateFile(start.statePath, (ssz) => decodeCheckpoint(chain, ssz));
      if (block) checkPair(state, block, `--checkpoint-block ${start.blockPath} does not go with ${start.statePath}`);
      return state;
    }
    case "url":
      return fromProvider(checkpointProvider(start.url), options, dependencies);
    case "finalized":
      if (!dependencies.pool) throw new UserError(NEEDS_CHECKPOINT);
      return fromBeaconNodes(options, dependencies.pool, dependencies);
  }
}

/** Providers serve little but the finalized state and its block, and some only the state. */
async function fromProvider(
  client: BeaconClient,
  options: StartOptions,
  dependencies: StartDependencies,
): Promise<State> {
  const [{ chain }, { log, signal }] = [options, dependencies];
  log.info(`downloading the finalized state from ${client.name}`);
  const ssz = await downloadFinalizedState(client, options, dependencies);
  const state = decodeDownload(client, chain, ssz);
  const block = await downloadBlock(client, chain.config, state.latestBlockHeader.slot, signal).catch((error) => {
    log.debug(`${client.name} ${asServerFault(error).message}`);
    return null;
  });
  if (block) checkPair(state, block, `${client.name} serves a block and a state that do not go together`);
  return state;
}

/**
 * Each attempt gets the whole timeout. A provider that has ever answered is retried until the timeout has passed. A
 * provider that has not is more likely a wrong URL, and gets only `MIN_ATTEMPTS`.
 */
async function downloadFinalizedState(
  client: BeaconClient,
  { chain, stateTimeoutMs: timeoutMs }: StartOptions,
  { log, signal }: StartDependencies,
): Promise<Uint8Array> {
  const deadline = Date.now() + timeoutMs;
  let [logged, hasAnswered] = ["", false];
  for (let attempt = 1; ; attempt++) {
    const outcome = await downloadState(client, chain.config, { id: "finalized", timeoutMs }, signal).catch(
      asServerFault,
    );
    if (!(outcome instanceof ServerFault)) return outcome;

    const problem = `${client.name}, asked for the finalized state, ${outcome.message}`;
    if (outcome.isRefusal || outcome.kind !== "failing") throw new UserError(problem);
    if (outcome.isTimeout) throw new UserError(`${problem}; --checkpoint-sync-url-timeout allows it longer`);
    // A little over what was asked, as a timer may fire a millisecond early.
    const pauseMs = outcome.retryAfterMs + RETRY_MS * Math.min(attempt, 10);
    hasAnswered ||= outcome.summary !== UNREACHABLE;
    const isWorthWaiting = hasAnswered && Date.now() + pauseMs < deadline;
    const isOwedAnother = attempt < MIN_ATTEMPTS && outcome.retryAfterMs === 0;
    if (!isWorthWaiting && !isOwedAnother) throw new UserError(`${problem}; check the URL, or try another provider`);
    if (problem !== logged) log.warn(`${problem}; trying again`);
    logged = problem;
    await sleep(pauseMs, undefined, { signal });
  }
}

/** Downloads the finalized state from any --beacon-api node. Retries for as long as some failure looks transient. */
async function fromBeaconNodes(
  { chain, stateTimeoutMs }: StartOptions,
  pool: Pool,
  { log, signal }: StartDependencies,
): Promise<State> {
  log.info("downloading the beacon node's finalized state");
  let logged = "";
  for (let attempt = 0; ; attempt++) {
    const problems: string[] = [];
    const causes = new Map<BeaconClient, string>();
    let [mayPass, wasSlow] = [false, false];
    // A node that has yet to say which chain it is on may be asked too: the state itself will say.
    for (const { client, syncing } of new Set([...pool.ranked(), ...pool.upstreams])) {
      try {
        const ssz = await downloadState(client, chain.config, { id: "finalized", timeoutMs: stateTimeoutMs }, signal);
        if (syncing) log.warn(`${client.name} is syncing, so its finalized state may be old`);
        const state = decodeDownload(client, chain, ssz);
        setNotice("source", null);
        return state;
      } catch (error) {
        const fault = error instanceof UserError ? null : asServerFault(error);
        problems.push(fault ? `${client.name} ${fault.message}` : describeError(error));
        causes.set(client, `gives no state to start from${fault ? `: it ${fault.summary}` : " that can be used"}`);
        mayPass ||= fault?.kind === "failing" && !fault.isRefusal;
        wasSlow ||= fault?.isTimeout ?? false;
      }
    }
    if (!mayPass) {
      throw new UserError(`no finalized state to start from: ${problems.join("; ")}; try --checkpoint-sync-url`);
    }
    setSourceNotice(pool.upstreams.flatMap(({ client }) => causes.get(client) ?? []));
    const hint = wasSlow
      ? "a slow download needs a longer --checkpoint-sync-url-timeout"
      : "or pass --checkpoint-sync-url";
    const line = `waiting for a finalized state: ${problems.join("; ")} (${hint})`;
    if (line !== logged) log.warn(line);
    logged = line;
    await sleep(RETRY_MS * Math.min(2 ** attempt, 30), undefined, { signal });
  }
}

function decodeDownload({ name }: BeaconClient, chain: StartOptions["chain"], ssz: Uint8Array): State {
  try {
    return decodeCheckpoint(chain, ssz);
  } catch (error) {
    throw new UserError(`the finalized state of ${name}: ${describeError(error)}`);
  }
}

function decodeCheckpoint(chain: StartOptions["chain"], ssz: Uint8Array): State {
  const found = identityOfState(chain.config, ssz);
  if (
    found.genesisTime !== chain.genesisTime ||
    !bytesEqual(found.genesisValidatorsRoot, chain.genesisValidatorsRoot)
  ) {
    const [is, should] = [found, chain].map((of) => `${toHex(of.genesisValidatorsRoot)} at ${of.genesisTime}`);
    throw new Error(`this is another network's state: its genesis is ${is}, not ${should}`);
  }
  const state = decodeState(chain.config, ssz);
  if (state.slot !== state.latestBlockHeader.slot && state.slot % SLOTS_PER_EPOCH !== 0) {
    throw new Error(`this is no checkpoint: its slot, ${state.slot}, is neither its block's nor an epoch's first`);
  }
  return state;
}

function checkPair(state: State, block: BlockInput, complaint: string): void {
  const root = latestBlockRoot(state);
  try {
    if (block.root !== root) {
      const expected = `${root} at slot ${state.latestBlockHeader.slot}`;
      throw new Error(`the block is ${block.root} at slot ${block.slot}, and the state follows ${expected}`);
    }
    // Nobody signs the genesis block.
    if (block.slot > 0) checkProposerSignature(state, block.signed);
  } catch (error) {
    throw new UserError(`${complaint}: ${describeError(error)}`);
  }
}
