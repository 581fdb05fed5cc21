import { beforeAll, expect, it } from "vitest";
import { Pool } from "../../node/sources/beacon-api/client/pool.ts";
import { loadStartingState } from "../../node/sources/starting-state.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { waitFor } from "../support/slotwatch.ts";
import { recordingLog } from "./in-process.ts";
import { requestsTo, writeChain } from "./support.ts";

const { signal } = new AbortController();
let folder: string;

beforeAll(async () => {
  folder = await writeChain(34);
});

function startFrom({ url, chain: { config, genesis } }, { stateTimeoutMs = 60_000, type = "url" } = {}) {
  const log = recordingLog();
  const chain = { config, genesisTime: genesis.genesisTime, genesisValidatorsRoot: genesis.genesisValidatorsRoot };
  const pool = new Pool({ urls: [url] }, { log });
  const state = loadStartingState({ start: { type, url }, stateTimeoutMs, chain }, { pool, log, signal });
  return { state, warnings: () => log.warn.mock.calls.flat() };
}

it.each(["url", "finalized"])("a Checkpointz in its default mode is refused at the first answer (%s)", async (type) => {
  await using server = await startBeaconServer(folder, { faults: { client: "checkpointz" } });
  await expect(startFrom(server, { type }).state).rejects.toThrow(
    /Checkpointz in light mode.*`mode: full`(?!.*timeout)/,
  );
  expect(requestsTo(server, /states/)).toHaveLength(1);
});

it("a Checkpointz that has yet to fetch the state is waited for, aloud", async () => {
  const faults = { client: "checkpointz", mode: "full", error: { status: 500, path: /states/ } };
  await using server = await startBeaconServer(folder, { faults });
  const { state, warnings } = startFrom(server);
  await waitFor("a warning", () => warnings().length);
  faults.error = undefined;
  expect((await state).slot).toBe(16);
  expect(warnings()).toEqual([expect.stringMatching(/answers 500 Internal Server Error; trying again$/)]);
});

it.each(["url", "finalized"])("a download that breaks off is tried again (%s)", async (type) => {
  await using server = await startBeaconServer(folder, { faults: { droppedStates: 1 } });
  const { state, warnings } = startFrom(server, { type, stateTimeoutMs: 900 });
  expect((await state).slot).toBe(16);
  expect(warnings()).toEqual([expect.stringMatching(/broke off its reply(?!.*timeout)/)]);
});

it("only a download that runs out of time is advised a longer timeout", async () => {
  await using server = await startBeaconServer(folder, { faults: { hang: /states/ } });
  const fail = () => startFrom(server, { stateTimeoutMs: 500 }).state;
  await expect(fail()).rejects.toThrow(/within 0.5 s; --checkpoint-sync-url-timeout allows it longer$/);
  Object.assign(server.faults, { hang: undefined, error: { status: 503, retryAfter: 60 } });
  await expect(fail()).rejects.toThrow(/503 Service Unavailable; check the URL, or try another provider$/);
});

it("a provider that has never answered is given up after three attempts", async () => {
  await using server = await startBeaconServer(folder);
  await server.stop();
  await expect(startFrom(server, { stateTimeoutMs: 86_400_000 }).state).rejects.toThrow(
    /cannot be reached .* check the URL/,
  );
});
