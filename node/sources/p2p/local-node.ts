import { hash } from "node:crypto";
import { BitArray } from "@chainsafe/ssz";
import type { PrivateKey } from "@libp2p/interface";
import type { ChainConfig } from "@lodestar/config";
import {
  ATTESTATION_SUBNET_COUNT,
  ATTESTATION_SUBNET_PREFIX_BITS,
  SYNC_COMMITTEE_SUBNET_COUNT,
} from "@lodestar/params";
import { type fulu, ssz } from "@lodestar/types";
import type { Epoch } from "../../../core/chain/units.ts";
import { required } from "../../../core/errors.ts";
import { computeShuffledIndex } from "../../consensus/committees.ts";
import { computeEpochAtSlot } from "../../consensus/slots.ts";
import type { WallClock } from "../wall-clock.ts";
import { custodyColumns } from "./availability/custody.ts";
import { nodeIdOf } from "./transport/identity.ts";

export interface LocalNodeOptions {
  privateKey: PrivateKey;
  supernode: boolean;
}

/** The duties that our node id gives us. */
export class LocalNode {
  readonly privateKey: PrivateKey;
  /** The data columns that we store and serve. */
  readonly custodyColumns: number[];
  /** The data columns that a block needs to count as available. They include the custody columns. */
  readonly sampledColumns: number[];
  readonly #nodeId: bigint;
  readonly #custodyGroupCount: number;
  readonly #config: ChainConfig;
  readonly #clock: WallClock;
  #metadata: { subnets: string; value: fulu.Metadata } | null = null;

  constructor(
    { privateKey, supernode }: LocalNodeOptions,
    { config, clock }: { config: ChainConfig; clock: WallClock },
  ) {
    this.privateKey = privateKey;
    this.#config = config;
    this.#clock = clock;
    this.#nodeId = required(nodeIdOf(privateKey.publicKey), "the node id");
    this.#custodyGroupCount = supernode ? config.NUMBER_OF_CUSTODY_GROUPS : config.CUSTODY_REQUIREMENT;
    this.custodyColumns = custodyColumns(config, this.#nodeId, this.#custodyGroupCount);
    this.sampledColumns = custodyColumns(
      config,
      this.#nodeId,
      Math.max(config.SAMPLES_PER_SLOT, this.#custodyGroupCount),
    );
  }

  get attestationSubnets(): number[] {
    return subscribedSubnets(this.#config, this.#nodeId, computeEpochAtSlot(Math.max(0, this.#clock.slot)));
  }

  get metadata(): fulu.Metadata {
    const subnets = this.attestationSubnets;
    if (this.#metadata?.subnets === subnets.join()) return this.#metadata.value;
    const value = {
      // Peers only need the sequence number to increase, and a timestamp does so across restarts too.
      seqNumber: BigInt(Date.now()),
      attnets: BitArray.fromBoolArray(
        Array.from({ length: ATTESTATION_SUBNET_COUNT }, (_, at) => subnets.includes(at)),
      ),
      syncnets: BitArray.fromBitLen(SYNC_COMMITTEE_SUBNET_COUNT),
      custodyGroupCount: this.#custodyGroupCount,
    };
    this.#metadata = { subnets: subnets.join(), value };
    return value;
  }
}

/** `compute_subscribed_subnets` */
export function subscribedSubnets(config: ChainConfig, nodeId: bigint, epoch: Epoch): number[] {
  const period = config.EPOCHS_PER_SUBNET_SUBSCRIPTION;
  const prefix = Number(nodeId >> BigInt(256 - ATTESTATION_SUBNET_PREFIX_BITS));
  const round = Math.floor((epoch + Number(nodeId % BigInt(period))) / period);
  const seed = hash("sha256", ssz.UintNum64.serialize(round), "buffer");
  const first = computeShuffledIndex(prefix, 2 ** ATTESTATION_SUBNET_PREFIX_BITS, seed);
  return Array.from({ length: config.SUBNETS_PER_NODE }, (_, index) => (first + index) % ATTESTATION_SUBNET_COUNT);
}
