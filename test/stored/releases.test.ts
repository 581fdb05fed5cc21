import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { slotwatch, startServer, waitFor } from "../support/slotwatch.ts";
import { ask, packRelease, RELEASES, report, unpackRelease } from "./release.ts";

const { version } = JSON.parse(readFileSync("package.json", "utf8"));
if (process.env.MAKE_RELEASE_FIXTURE) await packRelease(version);

test("this version has left a data directory for later ones to open", () => {
  expect(readdirSync(RELEASES)).toContain(`${version}.tar.zst`);
});

test.each(readdirSync(RELEASES))("%s gives the answers that it gave, and its chain goes on", async (name) => {
  const release = await unpackRelease(name);
  const storage = ["--data-dir", release.dataDir];
  let storedHead;
  {
    await using server = await startServer(["serve", ...storage]);
    // A later version may add fields, and may change none.
    for (const [path, answer] of Object.entries(release.answers)) {
      expect(await ask(server, path), path).toMatchObject(answer);
    }
    expect(await report(release.dataDir)).toMatchObject(release.report);
    storedHead = (await server.status()).head_slot;
  }

  await using demo = await startServer(["--demo-shards", ...storage]);
  await waitFor("a new block", async () => (await demo.status()).head_slot > storedHead);
  expect(await demo.status()).toMatchObject({ unexplained_entries: 0, coverage: { rewards: [{ first_slot: 0 }] } });
  await slotwatch(["verify", ...storage]);
});
