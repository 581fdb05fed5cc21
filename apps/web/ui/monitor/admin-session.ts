import { createHmac } from "node:crypto";
import { isToken } from "@core/bearer.ts";
import { cookies, headers } from "next/headers";
import { pageContext } from "../../shared/page-context.ts";

const COOKIE = { name: "slotwatch-admin", path: "/alerts" };
const SESSION_SECONDS = 30 * 86_400;

/**
 * The session cookie: an expiry, signed with the admin token. The browser never stores the token itself, and the
 * session works only on the alerts page, until it expires or the token changes.
 */
function sessionUntil(token: string, expiry: number): string {
  return `${expiry}.${createHmac("sha256", token).update(`session ${expiry}`).digest("hex")}`;
}

export async function startSession(given: string): Promise<boolean> {
  const token = pageContext().settings.adminToken;
  if (!token || !isToken(given, token)) return false;
  const value = sessionUntil(token, Date.now() + SESSION_SECONDS * 1000);
  const secure = (await headers()).get("origin")?.startsWith("https:");
  (await cookies()).set({ ...COOKIE, value, httpOnly: true, sameSite: "strict", secure, maxAge: SESSION_SECONDS });
  return true;
}

export async function endSession(): Promise<void> {
  (await cookies()).delete(COOKIE);
}

/** The alert procedures, with the rights of whoever is asking. */
export async function openAlerts() {
  const token = pageContext().settings.adminToken;
  const session = (await cookies()).get(COOKIE.name)?.value ?? "";
  const expiry = Number.parseInt(session, 10);
  const admin = Boolean(token && expiry > Date.now() && isToken(session, sessionUntil(token, expiry)));
  const { alerts } = pageContext().api({ admin }).monitor;
  return { alerts, admin, hasToken: Boolean(token) };
}
