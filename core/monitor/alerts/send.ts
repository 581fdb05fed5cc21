import { createHmac } from "node:crypto";
import type { Row } from "../../db/client.ts";
import { connectionFailure, type DeliveryFailure } from "./failure.ts";
import { sendMail } from "./send-mail.ts";
import type { Target } from "./targets.ts";

export type Message = Pick<Row.Alert, "uuid" | "kind" | "title" | "text" | "events" | "eventCount" | "createdAt"> & {
  /** The id of the message that this one takes back. */
  corrects: string | null;
  link: string | undefined;
};

interface Post {
  url: URL;
  body: string;
  headers?: Record<string, string>;
}

const TIMEOUT_MS = 10_000;
/** Discord's is the lowest limit. */
const MAX_CHAT_LENGTH = 2000;

/** Returns why it failed, if it did. */
export async function send(target: Target, message: Message): Promise<DeliveryFailure | null> {
  const text = [message.text, message.link].filter(Boolean).join("\n");
  if (target.type === "smtp") return sendMail(target, { ...message, text }, TIMEOUT_MS);
  try {
    const { ok, status, headers, body } = await post(requestFor(target, message, text));
    await body?.cancel().catch(() => {});
    if (ok) return null;
    const isFinal = status < 500 && status !== 408 && status !== 429;
    return { reason: `HTTP ${status}`, isFinal, retryAfterMs: 1000 * (Number(headers.get("retry-after")) || 0) };
  } catch (error) {
    return connectionFailure(error);
  }
}

async function post({ url, body, headers }: Post): Promise<Response> {
  const login = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  [url.username, url.password] = ["", ""];
  return fetch(url, {
    method: "POST",
    body,
    headers: {
      "content-type": "application/json",
      "user-agent": "slotwatch",
      ...(login !== ":" && { authorization: `Basic ${Buffer.from(login).toString("base64")}` }),
      ...headers,
    },
    // A redirect would take the message, and any token, to somewhere that the operator did not name.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

/** Labels are the user's text, so no service may read markup or a mention in it. */
function requestFor(target: Exclude<Target, { type: "smtp" }>, message: Message, text: string): Post {
  const url = new URL(target.url);
  const whole = `${message.title}\n${text}`;
  switch (target.type) {
    case "webhook":
      return { url, ...signedWebhook(target.secret, message) };
    case "slack": {
      const escaped = whole.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
      return { url, body: JSON.stringify({ text: escaped, mrkdwn: false }) };
    }
    case "discord": {
      const escaped = `${message.title}\n${message.text}`.replace(/[\\*_~`|<>[\]#]/g, "\\$&");
      const content = `${escaped}\n${message.link ?? ""}`.trim().slice(0, MAX_CHAT_LENGTH).toWellFormed();
      return { url, body: JSON.stringify({ content, allowed_mentions: { parse: [] } }) };
    }
    case "telegram":
      url.pathname = `${url.pathname.replace(/\/$/, "")}/bot${target.token}/sendMessage`;
      return { url, body: JSON.stringify({ chat_id: target.chat_id, text: whole }) };
    case "ntfy":
      // In the query, as a header cannot hold every character.
      url.searchParams.set("title", message.title);
      if (message.kind === "slashed") url.searchParams.set("priority", "urgent");
      return {
        url,
        body: text,
        headers: {
          "content-type": "text/plain; charset=utf-8",
          ...(target.token && { authorization: `Bearer ${target.token}` }),
        },
      };
  }
}

/** As the Standard Webhooks specification signs, so that its libraries can verify it. */
function signedWebhook(secret: string, message: Message): Omit<Post, "url"> {
  const { uuid: id, kind, corrects, title, text, events, eventCount, createdAt, link = null } = message;
  const body = JSON.stringify({
    id,
    kind: corrects ? "correction" : kind,
    corrects,
    created_at: createdAt,
    title,
    text,
    link,
    event_count: eventCount,
    events,
  });
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice("whsec_".length), "base64") : secret;
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  return {
    body,
    headers: { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` },
  };
}
