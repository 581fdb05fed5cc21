import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { stateTransition as byLibraryAlone } from "@lodestar/state-transition";
import { extract } from "tar";
import { describe, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { toChainConfig } from "../../node/config/chain-config.ts";
import { readConfigFile } from "../../node/config/raw-config.ts";
import { decodeState } from "../../node/consensus/load-state.ts";
import { stateTransition } from "../../node/consensus/state-transition.ts";
import { decodeBlockSsz } from "../../node/encoding/block.ts";
import { emptyDatabase } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { slotwatch, startServer } from "../support/slotwatch.ts";

const scratch = scratchDir();
await extract({ file: "test/fixtures/gloas-released.tar.gz", cwd: scratch });
const folder = join(scratch, "gloas-released");
const read = (...path) => readFileSync(join(folder, ...path));
const expected = (name) => JSON.parse(read("expected", `${name}.json`));

const genesis = decodeState(toChainConfig(await readConfigFile(join(folder, "config.yaml"))), read("genesis.ssz"));
const blocks = readdirSync(join(folder, "blocks")).map((name) => decodeBlockSsz(genesis.config, read("blocks", name)));

describe.each([
  [41, "the upgrade fills the whole bid"],
  [68, "a second vote adds no weight to a payment"],
  [76, "an attester slashing drops the proposer's payment"],
  [96, "a payment is queued ahead of its builder's exit"],
  [110, "a proposer slashing for another slot drops a payment"],
])("at slot %i %s", (slot) => {
  const { signed } = blocks.find((block) => block.slot === slot);
  const parent = () =>
    blocks.filter((block) => block.slot < slot).reduce((state, block) => stateTransition(state, block.signed), genesis);

  test("as in the executable spec", () => {
    expect(toHex(stateTransition(parent(), signed).hashTreeRoot())).toBe(toHex(signed.message.stateRoot));
  });

  test("and not in the library, or else our departure from it could go", () => {
    expect(() => byLibraryAlone(parent(), signed)).toThrow(`Invalid state root at slot ${slot}`);
  });
});

test("the API gives the executable spec's builder payments, with their reasons", async () => {
  const storage = ["--database-url", await emptyDatabase()];
  await slotwatch(["import", folder, "--data-dir", scratchDir(), ...storage]);
  await using server = await startServer(["serve", ...storage]);
  expect(await server.status()).toMatchObject({ head_root: expected("head").root, unexplained_entries: 0 });
  const list = async (route) => {
    const { data, next_cursor } = await (await fetch(`${server.url}/api/v1/${route}?limit=100`)).json();
    expect(next_cursor).toBeNull();
    return data.toReversed();
  };

  const staked = (await list("bids")).filter(({ payment }) => payment);
  expect(
    staked.map(({ slot, proposer_index, builder_index, value, fee_recipient, payment }) => ({
      ...{ slot, proposer: proposer_index, builder_index, value: Number(value), fee_recipient },
      outcome: payment.status,
    })),
  ).toEqual(expected("builder_payments"));

  const slotsWith = (reason) => staked.filter(({ payment }) => payment.reason === reason).map(({ slot }) => slot);
  expect(["quorum", "no_quorum", "proposer_slashed"].map(slotsWith)).toEqual([[58, 62, 84, 109, 111], [66], [74, 107]]);
  expect(staked.find(({ slot }) => slot === 87).payment).toEqual({ status: "paid", reason: "built_on", paid_slot: 96 });
  const exits = (await list("builder_requests")).filter(({ kind }) => kind === "exit");
  expect(exits.map(({ slot, accepted }) => [slot, accepted])).toEqual([
    [96, false],
    [105, true],
  ]);
});
