import { z } from "zod";
import { toHex } from "../bytes.ts";
import type { Epoch } from "./units.ts";

export const GAS_PER_BLOB = 2n ** 17n;
const MAX_UINT256 = 2n ** 256n - 1n;

const integer = z.string().regex(/^\d+$/).transform(Number);

const constantsSchema = z.object({
  PRESET_BASE: z.string(),
  DENEB_FORK_EPOCH: integer,
  ELECTRA_FORK_EPOCH: integer,
  FULU_FORK_EPOCH: integer,
  MAX_BLOBS_PER_BLOCK: integer,
  MAX_BLOBS_PER_BLOCK_ELECTRA: integer,
  BLOB_SCHEDULE: z.array(z.object({ EPOCH: integer, MAX_BLOBS_PER_BLOCK: integer })).default([]),
  MIN_EPOCHS_FOR_BLOB_SIDECARS_REQUESTS: integer,
  MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS: integer,
});

/** The fee's parameters are the execution layer's, and no consensus config has them. Each came with a blob limit. */
const ETHEREUM = {
  minimumFee: 1n,
  fractionByLimit: new Map([
    [6, 3_338_477n],
    [9, 5_007_716n],
    [15, 8_346_193n],
    [21, 11_684_671n],
  ]),
};
const GNOSIS = { minimumFee: 1_000_000_000n, fractionByLimit: new Map([[2, 1_112_826n]]) };

/** The genesis validators roots of the networks that are known to use them. */
const PUBLIC_NETWORKS = new Set([
  "0x4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95", // mainnet
  "0xd8ea171f3c94aea21ebc42a1ed61052acf3f9209c00e4efbaaddac09ed9b8078", // sepolia
  "0x212f13fc4df078b6cb7db228f1c8307566dcecf900867401a92023d7ba99cb5f", // hoodi
  "0xf5dcb5564e829aab27264b9becd5dfaa017085611224cb3036f573368dbb9d47", // gnosis
  "0x9d642dac73058fbf39c0ae41ab1e34e4d889043cb199851ded7095bc99eb4c1e", // chiado
]);

export interface BlobPricing {
  /** In wei per blob gas. */
  minimumFee: bigint;
  updateFraction: bigint;
  /** True on any other network, whose execution clients may have been given other values. */
  assumed: boolean;
}

/** What a chain allows and charges for blobs, epoch by epoch. */
export class BlobRules {
  readonly #constants: z.infer<typeof constantsSchema>;
  readonly #isPublic: boolean;

  constructor({ spec, genesisValidatorsRoot }: { spec: unknown; genesisValidatorsRoot: Uint8Array }) {
    this.#constants = constantsSchema.parse(spec);
    this.#constants.BLOB_SCHEDULE.sort((a, b) => b.EPOCH - a.EPOCH);
    this.#isPublic = PUBLIC_NETWORKS.has(toHex(genesisValidatorsRoot));
  }

  /** The most blobs in a block; from Fulu on, `get_blob_parameters`. Null before Deneb. */
  limitAt(epoch: Epoch): number | null {
    const constants = this.#constants;
    if (epoch < constants.DENEB_FORK_EPOCH) return null;
    if (epoch < constants.ELECTRA_FORK_EPOCH) return constants.MAX_BLOBS_PER_BLOCK;
    const scheduled = this.hasColumnsAt(epoch) ? constants.BLOB_SCHEDULE.find(({ EPOCH }) => EPOCH <= epoch) : null;
    return scheduled?.MAX_BLOBS_PER_BLOCK ?? constants.MAX_BLOBS_PER_BLOCK_ELECTRA;
  }

  /** Null under a limit that no public network has had, as nothing then tells the update fraction. */
  pricingAt(epoch: Epoch): BlobPricing | null {
    const { minimumFee, fractionByLimit } = this.#constants.PRESET_BASE === "gnosis" ? GNOSIS : ETHEREUM;
    const updateFraction = fractionByLimit.get(this.limitAt(epoch) ?? 0);
    return updateFraction ? { minimumFee, updateFraction, assumed: !this.#isPublic } : null;
  }

  /** Whether blobs travel as data columns, and not whole. */
  hasColumnsAt(epoch: Epoch): boolean {
    return epoch >= this.#constants.FULU_FORK_EPOCH;
  }

  /** For how many epochs peers must serve this epoch's data. */
  retentionAt(epoch: Epoch): number {
    const { MIN_EPOCHS_FOR_BLOB_SIDECARS_REQUESTS, MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS } = this.#constants;
    return this.hasColumnsAt(epoch)
      ? MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS
      : MIN_EPOCHS_FOR_BLOB_SIDECARS_REQUESTS;
  }
}

/**
 * EIP-4844's `get_base_fee_per_blob_gas`, in wei: minimumFee * e^(excess / updateFraction), by its integer series.
 * Null past a uint256. A payload that nobody executed can claim an excess whose series would run for years.
 */
export function blobBaseFee({ minimumFee, updateFraction }: BlobPricing, excessBlobGas: bigint): bigint | null {
  let sum = 0n;
  for (let term = minimumFee * updateFraction, step = 1n; term > 0n; step++) {
    sum += term;
    if (sum / updateFraction > MAX_UINT256) return null;
    term = (term * excessBlobGas) / (updateFraction * step);
  }
  return sum / updateFraction;
}
