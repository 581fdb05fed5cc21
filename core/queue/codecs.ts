import { z } from "zod";
import { asBuffer, type Bytes } from "../bytes.ts";

/** Jobs travel as JSON, which has neither bytes nor large integers. */

export const bytes = z.codec(
  z.string(),
  z.custom<Uint8Array>((value) => value instanceof Uint8Array),
  { decode: (text): Bytes => Buffer.from(text, "base64"), encode: (value) => asBuffer(value).toString("base64") },
);
export const bigint = z.codec(z.string(), z.bigint(), { decode: BigInt, encode: String });
export const root = z.string().regex(/^0x[0-9a-f]{64}$/);
export const count = z.int().nonnegative();
