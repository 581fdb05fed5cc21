/** Controls and line breaks, and the marks that would reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Graffiti and extra data are whatever their author liked. What is not printable UTF-8 becomes U+FFFD. */
export function printableText(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).replace(/\0+$/, "").replace(UNPRINTABLE, "\uFFFD");
}

/** The form in which graffiti is stored for search, and in which a query is compared with it. */
export function searchableText(bytes: Uint8Array): string {
  // Lower-casing picks a sigma by its place in the word, which a part of that word does not share.
  return printableText(bytes).toLowerCase().replaceAll("ς", "σ");
}
