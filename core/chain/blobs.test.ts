import { createChainForkConfig } from "@lodestar/config";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { KNOWN_NETWORKS } from "../../node/config/networks.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { fromHex } from "../bytes.ts";
import { BlobRules, blobBaseFee } from "./blobs.ts";

const rulesOf = (spec, root = `0x${"00".repeat(32)}`) => new BlobRules({ spec, genesisValidatorsRoot: fromHex(root) });
const feeOf = (excess, updateFraction = 3_338_477n, minimumFee = 1n) =>
  blobBaseFee({ minimumFee, updateFraction, assumed: false }, BigInt(excess));

test("the limit is the one that the state transition enforces, whatever the order of the schedule", () => {
  const epoch = fc.nat(30);
  const entry = fc.record({ EPOCH: epoch, MAX_BLOBS_PER_BLOCK: fc.nat(100) });
  const schedules = fc.uniqueArray(entry, { selector: ({ EPOCH }) => EPOCH, maxLength: 4 });
  const property = fc.property(fc.tuple(epoch, epoch, epoch), schedules, epoch, (forks, BLOB_SCHEDULE, at) => {
    const [DENEB_FORK_EPOCH, ELECTRA_FORK_EPOCH, FULU_FORK_EPOCH] = forks.sort((a, b) => a - b);
    const config = {
      ...devnetConfig({ ALTAIR_FORK_EPOCH: 0, BELLATRIX_FORK_EPOCH: 0, CAPELLA_FORK_EPOCH: 0 }),
      DENEB_FORK_EPOCH,
      ELECTRA_FORK_EPOCH,
      FULU_FORK_EPOCH,
      BLOB_SCHEDULE,
    };
    const enforced = at < DENEB_FORK_EPOCH ? null : createChainForkConfig(config).getMaxBlobsPerBlock(at);
    expect(rulesOf(toSpecJson(config)).limitAt(at)).toBe(enforced);
  });
  fc.assert(property, { seed: 1 });
});

test("every known network has a price under each of its limits, and no other network is said to", () => {
  const fractions = {};
  for (const [name, { config, genesisValidatorsRoot }] of KNOWN_NETWORKS) {
    const spec = JSON.parse(JSON.stringify({ ...toSpecJson(devnetConfig()), ...config.values }), (_, value) =>
      typeof value === "number" ? String(value) : value,
    );
    const epochs = [spec.DENEB_FORK_EPOCH, spec.ELECTRA_FORK_EPOCH, ...spec.BLOB_SCHEDULE.map(({ EPOCH }) => EPOCH)];
    const prices = epochs.map((epoch) => rulesOf(spec, genesisValidatorsRoot).pricingAt(Number(epoch)));
    expect(prices, name).toMatchObject(epochs.map(() => ({ assumed: false })));
    expect(rulesOf(spec).pricingAt(Number(epochs[0])).assumed).toBe(true);
    fractions[name] = prices.map(({ updateFraction }) => Number(updateFraction));
  }
  expect(fractions.mainnet).toEqual([3_338_477, 5_007_716, 8_346_193, 11_684_671]);
  expect(fractions.gnosis).toEqual([1_112_826, 1_112_826]);
});

test("the fee follows the exponential from below, and steps where the integer series does", () => {
  expect([0, 2_314_057, 2_314_058, 10 * 2 ** 20].map((excess) => feeOf(excess))).toEqual([1n, 1n, 2n, 23n]);
  // With so small a fraction each term's rounding shows: e^4 is 54.6.
  expect([feeOf(4, 1n), feeOf(8, 2n), feeOf(8, 2n, 10n)]).toEqual([49n, 50n, 542n]);
  const property = fc.property(fc.nat(500_000_000), (excess) => {
    const [fee, real] = [Number(feeOf(excess)), Math.exp(excess / 3_338_477)];
    expect(fee).toBeLessThanOrEqual(real * (1 + 1e-12));
    expect(fee).toBeGreaterThan(real * (1 - 1e-6) - 1);
  });
  fc.assert(property, { seed: 1 });
});

test("an excess that no valid payload has gets no fee, and no endless series", () => {
  expect([feeOf(2n ** 64n - 1n), feeOf(178 * 3_338_477)]).toEqual([null, null]);
  expect(feeOf(177 * 3_338_477)).toBeGreaterThan(2n ** 255n);
});
