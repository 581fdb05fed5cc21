import { fromHex } from "@core/bytes.ts";

/** Controls and line breaks, and the marks that would reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Graffiti and extra data are whatever their author liked. What is not printable UTF-8 becomes U+FFFD. */
export function bytesAsText(hex: string): string {
  return new TextDecoder().decode(fromHex(hex)).replace(/\0+$/, "").replace(UNPRINTABLE, "\uFFFD");
}

export function shortHex(hex: string): string {
  return hex.length <= 16 ? hex : `${hex.slice(0, 8)}…${hex.slice(-6)}`;
}
