import { TRPCError } from "@trpc/server";
import { badRequest } from "../errors.ts";
import { parseValidatorId, type ValidatorId } from "../ids.ts";

const MAX_VALIDATOR_IDS = 10_000;
/** Room for that many public keys, indented. */
const MAX_BODY_BYTES = 2 * 1024 * 1024;

export function parseOrRefuse<T>(parse: (text: string) => T | null, what: string, text: string): T {
  const parsed = parse(text);
  if (parsed === null) throw badRequest(`Invalid ${what}: ${text.slice(0, 100)}`);
  return parsed;
}

async function readBodyText(request: Request): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) {
      throw new TRPCError({ code: "PAYLOAD_TOO_LARGE", message: `The body exceeds ${MAX_BODY_BYTES} bytes` });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function parseBody(text: string): string[] {
  if (text.trim() === "") return [];
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    throw badRequest("The body is not valid JSON");
  }
  if (Array.isArray(body) && body.every((item) => typeof item === "string")) return body;
  throw badRequest("The body must be an array of validator indices or public keys, as strings");
}

/** From a POST's body, or a GET's `id` parameters. An empty list means every validator. */
export async function readValidatorIds(request: Request): Promise<ValidatorId[]> {
  const texts =
    request.method === "POST"
      ? parseBody(await readBodyText(request))
      : new URL(request.url).searchParams.getAll("id").flatMap((list) => list.split(","));
  if (texts.length > MAX_VALIDATOR_IDS) throw badRequest(`Name at most ${MAX_VALIDATOR_IDS} validators in one request`);
  return texts.map((text) => parseOrRefuse(parseValidatorId, "validator ID", text));
}
