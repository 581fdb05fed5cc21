import { z } from "zod";
import { ALERT_KINDS } from "./events.ts";

const secret = z
  .string({ error: "is needed" })
  .min(1, "is needed")
  .max(512)
  .regex(/^[!-~ ]*$/, "must be plain ASCII");

const signingSecret = secret.regex(/^(?!whsec_)|^whsec_[\w+/-]{16,}=*$/, "must be base64 after whsec_");

function url(protocol: RegExp, expected: string) {
  const error = `must be a URL that starts with ${expected}`;
  return z
    .url({ protocol, error })
    .max(2048)
    .regex(/^[!-~]*$/, error)
    .refine((text) => !/%(?![\da-f]{2})/i.test(text), "has a stray %; write it as %25");
}
export const httpUrl = url(/^https?$/, "http:// or https://");

/** A list, or text with commas. */
function listOf<Item extends z.ZodType>(item: Item) {
  const split = (value: unknown) => (typeof value === "string" ? value.split(/[\s,;]+/).filter(Boolean) : value);
  return z.preprocess(split, z.array(item, { error: "is needed" }).min(1).max(50));
}

const mailbox = z.email({ pattern: /^[\w.+'-]+@[\w.-]+$/, error: "must be an email address" }).max(254);

export const targetName = z
  .string()
  .regex(/^[\p{L}\d][\p{L}\p{M}\d _.-]{0,39}$/u, "must be 1 to 40 letters, digits, spaces or _.-");

const common = {
  name: targetName,
  kinds: listOf(z.enum(ALERT_KINDS)).optional(),
};

export const targetSchema = z.discriminatedUnion(
  "type",
  [
    z.strictObject({ type: z.literal("webhook"), ...common, url: httpUrl, secret: signingSecret }),
    z.strictObject({ type: z.literal("slack"), ...common, url: httpUrl }),
    z.strictObject({ type: z.literal("discord"), ...common, url: httpUrl }),
    z.strictObject({
      type: z.literal("telegram"),
      ...common,
      url: httpUrl.default("https://api.telegram.org"),
      token: secret.regex(/^\d+:[\w-]+$/, "must be a bot's token, such as 123456:AbCd"),
      chat_id: z.union([z.int().transform(String), secret], { error: "is needed" }),
    }),
    z.strictObject({ type: z.literal("ntfy"), ...common, url: httpUrl, token: secret.optional() }),
    z.strictObject({
      type: z.literal("smtp"),
      ...common,
      url: url(/^smtps?$/, "smtp:// or smtps://"),
      from: mailbox,
      to: listOf(mailbox),
    }),
  ],
  { error: "must be webhook, slack, discord, telegram, ntfy or smtp" },
);
export type Target = z.infer<typeof targetSchema>;

/** What may be stored and shown of any target. */
export const targetOutline = z.object({ name: z.string(), type: z.string(), kinds: z.array(z.string()).optional() });

export const MAX_TARGETS = 20;
