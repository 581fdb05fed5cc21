import { expect, it } from "vitest";
import { SignatureQueue } from "./signature-queue.ts";

async function verifyAll(validities) {
  const batches = [];
  const queue = new SignatureQueue(
    async (sets) => batches.push(sets.length) > 0 && sets.every(({ signature }) => signature[0] === 1),
  );
  const results = await Promise.all(
    validities.map((isValid) =>
      queue.verify([{ signers: Uint32Array.of(0), signature: Uint8Array.of(Number(isValid)) }]),
    ),
  );
  return { batches, results };
}

it("verifies the first alone, and the backlog in batches of up to 64", async () => {
  const validities = Array(100).fill(true);
  expect(await verifyAll(validities)).toEqual({ batches: [1, 64, 35], results: validities });
});

it("verifies each of a failed batch alone", async () => {
  const validities = [false, true, false, true];
  expect(await verifyAll(validities)).toEqual({ batches: [1, 3, 1, 1, 1], results: validities });
});
