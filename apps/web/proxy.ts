export const config = { matcher: "/(.*%.*)" };

/** Left to itself, Next answers 500 to a path with a broken percent escape. */
export function proxy(request: Request): Response | undefined {
  const { pathname } = new URL(request.url);
  try {
    decodeURIComponent(pathname);
    return undefined;
  } catch {
    const code = pathname.startsWith("/eth/") ? 400 : "BAD_REQUEST";
    return Response.json({ code, message: "The path has a malformed percent escape" }, { status: 400 });
  }
}
