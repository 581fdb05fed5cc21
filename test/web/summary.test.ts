import { afterAll, beforeAll, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

const PATH = "/api/v1/validators/summary";
const summarize = (body: object) => explorer.post(PATH, JSON.stringify(body));
const sum = (rows, field: string) => String(rows.reduce((total, row) => total + BigInt(row[field]), 0n));

test("every validator's summary is the sum of its statements, and the total is the sum of those", async () => {
  const { balances } = expected("head");
  const { data, total, ...range } = (await summarize({ validators: [...balances.keys()] })).body;
  const coverage = [{ first_slot: 0, last_slot: 659 }];
  expect(range).toEqual({ from_date: "2023-10-16", to_date: "2023-11-14", coverage });
  for (const [index, balance] of balances.entries()) {
    const epochs = (await explorer.get(`/api/v1/validators/${index}/ledger`)).body.data;
    expect(data[index]).toEqual({
      validator_index: index,
      opening_balance: epochs[0].opening_balance,
      income: sum(epochs, "income"),
      ideal_income: sum(epochs, "ideal_income"),
      capital: sum(epochs, "capital"),
      unexplained: "0",
      closing_balance: String(balance),
      change_in_gaps: "0",
    });
  }
  const { validator_index: _, ...figures } = data[0];
  expect(total).toEqual(Object.fromEntries(Object.keys(figures).map((field) => [field, sum(data, field)])));
});

test("a validator counts once however it is named, and ids that name nobody are left out", async () => {
  const { pubkey } = (await explorer.get("/api/v1/validators/20")).body.data;
  const validators = [pubkey, 20, "20", "3", 5000, "18446744073709551615", `0x${"11".repeat(48)}`];
  expect((await summarize({ validators })).body.data.map(({ validator_index }) => validator_index)).toEqual([3, 20]);
  expect((await summarize({ validators: [5000] })).body).toMatchObject({ total: null, data: [] });
});

test("days that are not indexed have no figures, rather than zeros", async () => {
  const { body } = await summarize({ validators: [3], to_date: "2023-11-13" });
  expect(body).toMatchObject({ coverage: [], total: null, data: [] });
});

test.each([
  [{}, "validators: expected 1 to 10000"],
  [{ validators: [] }, "validators: expected 1 to 10000"],
  [{ validators: "3" }, "validators: expected 1 to 10000"],
  [{ validators: new Array(10_001).fill(1) }, "validators: expected 1 to 10000"],
  [{ validators: [1, -1] }, "validators.1"],
  [{ validators: [[1]] }, "validators.0"],
  [{ validators: [1], from_date: "yesterday" }, "from_date"],
  [{ validators: [1], from_date: "2022-01-01", to_date: "2023-12-31" }, "at most 366"],
])("bad request %# is refused", async (request, cause) => {
  const body = { code: "BAD_REQUEST", message: expect.stringContaining(cause) };
  expect(await summarize(request)).toMatchObject({ status: 400, body });
});

test("a body that is not a JSON object, or too large, is refused", async () => {
  for (const text of ["", "{", "null", "[1]", "7"])
    expect([text, (await explorer.post(PATH, text)).status]).toEqual([text, 400]);
  expect((await explorer.post(PATH, " ".repeat(3 << 20))).status).toBe(413);
});
