import { MAX_VALIDATOR_IDS, parseValidatorId, type ValidatorId } from "../../../shared/ids.ts";
import { badRequest } from "../../http/errors.ts";

export function parseOrRefuse<T>(parse: (text: string) => T | null, what: string, text: string): T {
  const parsed = parse(text);
  if (parsed === null) throw badRequest(`Invalid ${what}: ${text.slice(0, 100)}`);
  return parsed;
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
      ? parseBody(await request.text())
      : new URL(request.url).searchParams.getAll("id").flatMap((list) => list.split(","));
  if (texts.length > MAX_VALIDATOR_IDS) throw badRequest(`Name at most ${MAX_VALIDATOR_IDS} validators in one request`);
  return texts.map((text) => parseOrRefuse(parseValidatorId, "validator ID", text));
}
