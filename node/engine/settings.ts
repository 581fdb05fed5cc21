import type { Hex } from "../../core/bytes.ts";
import { decodeText } from "../../core/text-file.ts";
import { readInputFile } from "../input-file.ts";

export interface EngineSettings {
  url: string;
  jwtSecret: Hex;
}

/** The file's content is never quoted in a message. */
export function readJwtSecret(path: string): Promise<Hex> {
  return readInputFile(path, 2 ** 20, (bytes) => {
    const [, digits] = /^(?:0x)?([0-9a-f]{64})$/i.exec(decodeText(bytes).trim()) ?? [];
    if (!digits) throw new Error("a JWT secret is 32 bytes in hex, and this file holds something else");
    return `0x${digits.toLowerCase()}`;
  });
}
