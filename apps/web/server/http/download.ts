/** The name may be anybody's text, so only its plain characters reach the header. */
export function downloadHeaders(fileName: string, type: string): Record<string, string> {
  const plain = fileName.replace(/[^\w.-]+/g, "_").replace(/^[.-]+/, "");
  return { "content-type": type, "content-disposition": `attachment; filename="${plain.slice(-100) || "download"}"` };
}
