import { encodeFunctionData, numberToHex, parseAbi } from "viem";
import { z } from "zod";
import { fromHex, type Hex } from "../../core/bytes.ts";
import { MAX_STORED_INTEGER } from "../../core/chain/units.ts";
import { keccak } from "../../core/shards/evm.ts";
import {
  type BlockHeader,
  type BlockRange,
  type ChainLog,
  type ExecutionChain,
  ProviderError,
} from "./execution-chain.ts";
import type { RpcClient } from "./rpc-client.ts";

const lowerCase = (pattern: RegExp) => z.string().toLowerCase().regex(pattern);
const quantity = lowerCase(/^0x[0-9a-f]{1,64}$/).transform(BigInt);
const position = quantity.transform(Number).pipe(z.int().max(MAX_STORED_INTEGER));
const word = lowerCase(/^0x[0-9a-f]{64}$/);
const bytes = lowerCase(/^0x[0-9a-f]*$/).refine(({ length }) => length % 2 === 0);

const block = z.object({ number: position, hash: word, parentHash: word, logsBloom: bytes.nullish() });

const log = z.object({
  address: bytes,
  blockNumber: position,
  blockHash: word,
  logIndex: position,
  transactionHash: word,
  topics: z.array(word).max(4),
  data: bytes,
  removed: z.boolean().nullish(),
});

const GETTERS = parseAbi(["function collation_records__proposer(int128 shard, int128 period) view returns (address)"]);
const BLOOM_BYTES = 256;

/** The execution chain, read from a JSON-RPC provider. */
export class RpcChain implements ExecutionChain {
  readonly #rpc: RpcClient;
  readonly #address: Hex;

  constructor(rpc: RpcClient, address: Hex) {
    this.#rpc = rpc;
    this.#address = address;
  }

  async chainId(): Promise<string> {
    return String(await this.#rpc.call("eth_chainId", [], quantity));
  }

  async mayHaveContract(): Promise<boolean> {
    return (await this.#readState("eth_getCode", this.#address)) !== "0x";
  }

  async header(wanted: number | "latest"): Promise<BlockHeader> {
    const tag = wanted === "latest" ? wanted : numberToHex(wanted);
    const found = await this.#rpc.call("eth_getBlockByNumber", [tag, false], block.nullable());
    if (!found || (wanted !== "latest" && found.number !== wanted)) {
      throw new ProviderError("inconsistent", `it does not have block ${wanted}`);
    }
    const { number, hash, parentHash, logsBloom } = found;
    return { block: number, hash, parentHash, mayHaveLogs: this.#isInBloom(fromHex(logsBloom ?? "")) };
  }

  /** Not filtered by topic, so that logs which match no known dialect are recorded too. */
  async logs(where: BlockRange | { blockHash: Hex }): Promise<ChainLog[]> {
    const blocks =
      "blockHash" in where
        ? where
        : { fromBlock: numberToHex(where.firstBlock), toBlock: numberToHex(where.lastBlock) };
    const found = await this.#rpc.call("eth_getLogs", [{ address: this.#address, ...blocks }], z.array(log));
    if (found.some(({ removed }) => removed)) throw new ProviderError("inconsistent", "it gives a log that is removed");
    return found
      .filter(({ address }) => address === this.#address)
      .map(({ blockNumber, address: _, removed: __, ...rest }) => ({ block: blockNumber, ...rest }));
  }

  /** The contract keeps its records for good, so the latest state will do, and no archive node is needed. */
  async proposer(shard: number, period: number): Promise<Hex | undefined> {
    const data = encodeFunctionData({ abi: GETTERS, args: [BigInt(shard), BigInt(period)] });
    const answer = (await this.#readState("eth_call", { to: this.#address, data })) ?? "";
    return /^0x0{24}(?!0{40})[0-9a-f]{40}$/.test(answer) ? `0x${answer.slice(-40)}` : undefined;
  }

  /** Null if the provider refuses the call: a provider that serves logs need not serve state. */
  #readState(method: "eth_call" | "eth_getCode", subject: unknown): Promise<string | null> {
    return this.#rpc.call(method, [subject, "latest"], bytes).catch((error) => {
      if (error instanceof ProviderError && error.fault === "refused") return null;
      throw error;
    });
  }

  #isInBloom(bloom: Uint8Array): boolean {
    if (bloom.length !== BLOOM_BYTES) return true;
    const hash = Buffer.from(keccak(fromHex(this.#address)));
    return [0, 2, 4]
      .map((offset) => hash.readUInt16BE(offset) % (8 * BLOOM_BYTES))
      .every((bit) => ((bloom[BLOOM_BYTES - 1 - (bit >> 3)] ?? 0) >> (bit & 7)) & 1);
  }
}
