import { createTransport } from "nodemailer";
import { connectionFailure, type DeliveryFailure } from "./failure.ts";
import type { Target } from "./targets.ts";

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

export async function sendMail(
  { url, from, to }: Extract<Target, { type: "smtp" }>,
  { uuid, title, text }: { uuid: string; title: string; text: string },
  timeoutMs: number,
): Promise<DeliveryFailure | null> {
  try {
    const { protocol, hostname, port, username, password } = new URL(url);
    const host = hostname.replace(/^\[|\]$/g, "");
    const secure = protocol === "smtps:";
    const isLocal = LOOPBACK.test(host);
    await createTransport({
      host,
      port: Number(port) || (secure ? 465 : 587),
      secure,
      // A password never crosses a network in the clear, and a relay on this machine has no certificate to trust.
      requireTLS: username !== "" && !isLocal,
      ignoreTLS: isLocal,
      auth: username ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) } : undefined,
      connectionTimeout: timeoutMs,
      greetingTimeout: timeoutMs,
      socketTimeout: timeoutMs,
    }).sendMail({ from, to, subject: title, text, messageId: `<${uuid}@${from.split("@")[1]}>` });
    return null;
  } catch (error) {
    const { responseCode } = error as { responseCode?: number };
    return responseCode ? { reason: `SMTP ${responseCode}`, isFinal: responseCode >= 500 } : connectionFailure(error);
  }
}
