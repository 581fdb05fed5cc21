import { readFileSync } from "node:fs";
import { join } from "node:path";
import { extract } from "tar";
import { beforeAll, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { newStorage } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch } from "../support/slotwatch.ts";

const chains = scratchDir();
beforeAll(() => extract({ file: "test/fixtures/extreme.tar.gz", cwd: chains }));

test.each(["genesis-gas-limit", "many-deposits"])("%s is imported exactly", async (name) => {
  const { databaseUrl, flags } = await newStorage();
  await slotwatch(["import", join(chains, name), ...flags]);
  const { root, balances } = JSON.parse(readFileSync(join(chains, name, "head.json"), "utf8"));
  await withIndex(databaseUrl, async (view) => {
    expect(toHex(view.head.root)).toBe(root);
    expect(Array.from(await readAllBalances(view, view.head.slot), String)).toEqual(balances);
  });
});

test("a starting balance over 2^53 ends a service at once, with the validator's index", async () => {
  const args = ["node", "--testnet-dir", join(chains, "balances-over-2p53"), ...(await newStorage()).flags];
  await expectRefusal(args, /genesis.ssz: its balances\[\d+\], of validator \d+, is 3\d{18}, .* 2\^53/);
});
