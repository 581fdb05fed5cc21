import { fromHex } from "../../../core/bytes.ts";
import { printableText } from "../../../core/text.ts";

export function bytesAsText(hex: string): string {
  return printableText(fromHex(hex));
}

export function shortHex(hex: string): string {
  return hex.length <= 16 ? hex : `${hex.slice(0, 8)}…${hex.slice(-6)}`;
}
