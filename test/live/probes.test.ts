import { execFileSync } from "node:child_process";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { networkByName } from "../../node/config/networks.ts";
import { probeEngine } from "../../node/engine/probe.ts";
import { probeBeaconApi, probeCheckpointUrl } from "../../node/sources/beacon-api/client/probe.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { startEngine } from "../support/engine.ts";
import { GENESIS_TIME, writeChain } from "./support.ts";

const hoodi = networkByName("hoodi");
const failure = (pattern) => ({ ok: false, text: expect.stringMatching(pattern) });
let folder: string;

beforeAll(async () => {
  folder = await writeChain(34);
});

describe("the probe of a beacon node", () => {
  it("finds a good one well, and keeps its credentials to itself", async () => {
    await using server = await startBeaconServer(folder, { faults: { credentials: { prefix: "/SECRET" } } });
    const finding = await probeBeaconApi(`${server.url}/SECRET`);
    expect(finding).toMatchObject({ ok: true, network: { genesisTime: GENESIS_TIME }, clock: { ok: true } });
    expect(finding.text).toMatch(/is on devnet, and serves its head block at slot 34, which is \d+ days old$/);
    expect(JSON.stringify(finding)).not.toContain("SECRET");
  });

  it.each([
    [{ client: "teku" }, {}, /403 Forbidden, as .* host allowlist .*--rest-api-host-allowlist\)$/],
    [{ credentials: { basic: "a:b" } }, {}, /401 Unauthorized \(check the credentials/],
    [{ hang: /headers/ }, { timeoutMs: 300 }, /no full answer within 0.3 s; check the URL/],
    [{}, { expected: hoodi }, /is on another chain: its genesis validators root .*; give a URL/],
    [{ syncing: true }, {}, /is syncing, at slot 34; wait/],
    [{ error: { status: 404, path: /blocks/ } }, {}, /does not serve its head block; check/],
    [{ client: "prysm", prunedBefore: 99 }, {}, /its execution client has pruned the payload or is offline/],
  ])("names the fault %j", async (faults, options, pattern) => {
    await using server = await startBeaconServer(folder, { faults });
    expect(await probeBeaconApi(server.url, options)).toMatchObject(failure(pattern));
  });

  it("does not call the clock good when nobody answers", async () => {
    await using server = await startBeaconServer(folder);
    await server.stop();
    expect(await probeBeaconApi(server.url)).toEqual({ ...failure(/cannot be reached/), network: null, clock: null });
  });

  it("compares the clock with the node's, and with its head", async () => {
    await using server = await startBeaconServer(folder, { faults: { clockAheadMs: 60_000 } });
    const clock = async () => (await probeBeaconApi(server.url)).clock;
    expect(await clock()).toEqual(failure(/at least \d\d\.\d s behind that of .*NTP/));
    server.faults.clockAheadMs = -60_000;
    expect(await clock()).toEqual(failure(/ahead of that of/));

    server.faults.clockAheadMs = 0;
    vi.useFakeTimers({ toFake: ["Date"], now: (GENESIS_TIME + 30) * 1000 });
    onTestFinished(() => vi.useRealTimers());
    expect(await clock()).toEqual(failure(/4\.0 s behind the head block/));
  });
});

describe("the probe of a checkpoint provider", () => {
  it("needs only the start of the state", async () => {
    const faults = { client: "checkpointz", mode: "full", droppedStates: 2 };
    await using server = await startBeaconServer(folder, { faults });
    expect(await probeCheckpointUrl(server.url)).toEqual({ ok: true, text: expect.stringMatching(/at slot 16$/) });
    expect(await probeCheckpointUrl(server.url, { expected: hoodi })).toEqual(failure(/is on another chain/));
  });

  it("knows a Checkpointz that keeps no states, and a server without SSZ", async () => {
    await using server = await startBeaconServer(folder, { faults: { client: "checkpointz" } });
    expect(await probeCheckpointUrl(server.url)).toEqual(failure(/light mode, .*`mode: full` in its config$/));
    Object.assign(server.faults, { client: undefined, jsonOnly: true });
    expect(await probeCheckpointUrl(server.url)).toEqual({ ok: true, text: expect.stringContaining("only as JSON") });
  });
});

describe("the probe of an engine", () => {
  const { config } = networkByName("sepolia");
  const chainId = 11_155_111;

  it("finds a good one well, and tells it nothing", async () => {
    using engine = await startEngine({ chainId, unknownMethods: ["engine_newPayloadV1"] });
    expect(await probeEngine(engine.settings, { config })).toMatchObject({ ok: true });
    expect(engine.calls.map(({ method }) => method).sort()).toEqual(["engine_exchangeCapabilities", "eth_chainId"]);
    expect((await probeEngine(engine.settings)).text).toMatch(/its methods were not checked/);
    expect(await probeEngine(engine.settings, networkByName("mainnet"))).toEqual(failure(/id 11155111, not 1;/));
  });

  it.each([
    [{ offline: true }, /cannot be reached .*; check that it runs/],
    [{ hangs: true }, /no answer within 2 s/],
    [{ refusesJwt: true }, /refuses the JWT; check --execution-jwt/],
    [{ refusesHost: true }, /--engine-host-allowlist/],
    [{ unknownMethods: ["engine_newPayloadV5"] }, /lacks engine_newPayloadV5; upgrade it/],
    [{ unknownMethods: ["engine_exchangeCapabilities"] }, /lacks engine_exchangeCapabilities; .* Engine API port/],
  ])("names the fault %j", async (settings, pattern) => {
    using engine = await startEngine({ chainId, ...settings });
    expect(await probeEngine(engine.settings, { config, timeoutMs: 2000 })).toEqual(failure(pattern));
  });
});

it("the probes leave the preset to be chosen", () => {
  const script = `
    await import("./dist/node/sources/beacon-api/client/probe.js");
    await import("./dist/node/engine/probe.js");
    await (await import("./dist/core/chain/preset.js")).activatePreset("gnosis");`;
  expect(() => execFileSync(process.execPath, ["--input-type=module", "-e", script])).not.toThrow();
});
