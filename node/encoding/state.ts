import { type ChainConfig, createChainForkConfig } from "@lodestar/config";
import { asBuffer, toHex } from "../../core/bytes.ts";
import { unsupportedForkAt } from "./block.ts";

/** Every fork's state opens with genesis_time, genesis_validators_root, slot and fork. */
const OFFSETS = { genesisValidatorsRoot: 8, slot: 40, currentVersion: 52, end: 56 };

/** What tells one network from another, readable without decoding a state of hundreds of megabytes. */
export interface ChainIdentity {
  genesisTime: number;
  genesisValidatorsRoot: Uint8Array;
}

/** Also checks that the state is from the network that `chainConfig` describes. */
export function identityOfState(chainConfig: ChainConfig, bytes: Uint8Array): ChainIdentity {
  const buffer = asBuffer(bytes);
  if (buffer.length < OFFSETS.end) throw new Error(`it is cut off: ${buffer.length} bytes cannot hold a state`);
  const config = createChainForkConfig(chainConfig);
  const slot = slotOfState(buffer);
  const [actual, expected] = [buffer.subarray(OFFSETS.currentVersion, OFFSETS.end), config.getForkVersion(slot)].map(
    toHex,
  );
  if (actual !== expected) {
    throw new Error(
      `this is another network's state, or no state: it has fork version ${actual} at slot ${slot}, where the config of ${config.CONFIG_NAME} has ${expected}`,
    );
  }
  const unsupported = unsupportedForkAt(config, slot);
  if (unsupported) throw new Error(unsupported);
  return {
    genesisTime: Number(buffer.readBigUInt64LE(0)),
    genesisValidatorsRoot: Uint8Array.from(buffer.subarray(OFFSETS.genesisValidatorsRoot, OFFSETS.slot)),
  };
}

export function slotOfState(bytes: Uint8Array): number {
  return Number(asBuffer(bytes).readBigUInt64LE(OFFSETS.slot));
}
