import { afterAll, beforeAll, expect, test } from "vitest";
import { connectDatabase, database, readSnapshot } from "../../apps/web/server/database.ts";
import { referenceDatabase } from "../support/database.ts";
import { waitFor } from "../support/slotwatch.ts";

beforeAll(async () => {
  connectDatabase({ databaseUrl: await referenceDatabase(), statementTimeout: 60 });
});
afterAll(() => database().$disconnect());

const draw = (db, salt) => db.$queryRaw`SELECT random() AS drawn, ${salt}::int AS salt`;

test("snapshots share a query's result, each with a copy of its own", async () => {
  // Other tests' commits to the same server part the snapshots now and then.
  await waitFor("two snapshots with no commit between them", async () => {
    const [first] = await readSnapshot(({ db }) => draw(db, 1));
    first.salt = "changed";
    const [[same], [other]] = await readSnapshot(async ({ db }) => [await draw(db, 1), await draw(db, 2)]);
    expect([same.salt, other.salt]).toEqual([1, 2]);
    return same.drawn === first.drawn;
  });
});

test("a commit shows in the very next snapshot, and not in one that is open", async () => {
  const notice = async ({ db }) => (await db.chain.findFirst({ select: { notice: true } })).notice;
  for (let round = 0; round < 20; round++) {
    const before = await readSnapshot(notice);
    await readSnapshot(async (open) => {
      await database().chain.updateMany({ data: { notice: `round ${round}` } });
      expect([await readSnapshot(notice), await notice(open)]).toEqual([`round ${round}`, before]);
    });
  }
});

test("a snapshot cannot write, which would make what it shares wrong", async () => {
  await expect(readSnapshot(({ db }) => db.chain.updateMany({ data: { demo: true } }))).rejects.toThrow(/read-only/);
});

test("a failed statement that the answer swallows does not fail the next request", async () => {
  for (let round = 0; round < 5; round++) {
    await readSnapshot(({ db }) => db.$queryRaw`SELECT 1 / 0`.catch(() => null));
    expect(await readSnapshot(({ db }) => draw(db, round + 10))).toMatchObject([{ salt: round + 10 }]);
  }
});

test("under many readers at once, each sees every commit made before it came", async () => {
  let committed = 0;
  const write = async () => {
    for (let count = 1; count <= 50; count++) {
      await database().chain.updateMany({ data: { nodeStarts: 1000 + count } });
      committed = 1000 + count;
    }
  };
  const read = async () => {
    while (committed < 1050) {
      const least = committed;
      expect(await readSnapshot(async ({ chain }) => chain.nodeStarts)).toBeGreaterThanOrEqual(least);
    }
  };
  await Promise.all([write(), ...Array.from({ length: 25 }, read)]);
});
