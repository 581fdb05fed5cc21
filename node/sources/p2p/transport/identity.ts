import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { getV4Crypto } from "@chainsafe/enr";
import { generateKeyPair, privateKeyFromRaw } from "@libp2p/crypto/keys";
import type { PrivateKey, PublicKey } from "@libp2p/interface";
import { writeFileAtomically } from "../../../../core/atomic-file.ts";
import { fromHex, toHex } from "../../../../core/bytes.ts";
import { decodeText } from "../../../../core/text-file.ts";
import { MIB, readInputFile } from "../../../input-file.ts";

/** The key decides the peer id, the subnets and the custody columns, so it is made once and kept. */
export async function loadNetworkKey(path: string): Promise<PrivateKey> {
  if (!existsSync(path)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileAtomically(path, `${toHex((await generateKeyPair("secp256k1")).raw)}\n`, { flush: true, mode: 0o600 });
  }
  return readInputFile(path, MIB, (bytes) => {
    const text = decodeText(bytes).trim();
    if (!/^(0x)?[0-9a-f]{64}$/i.test(text)) throw new Error("this is not 32 bytes of hex; remove it for a new key");
    return privateKeyFromRaw(fromHex(text));
  });
}

/** The spec's NodeID. Null for a key of another kind than the spec's, which has none. */
export function nodeIdOf(key: PublicKey | undefined): bigint | null {
  return key?.type === "secp256k1" ? BigInt(`0x${getV4Crypto().nodeId(key.raw)}`) : null;
}
