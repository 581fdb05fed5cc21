export type QueryValues = Record<string, string | number | null | undefined>;

/** Sets these parameters in an address, which may have some already. An empty one is taken out. */
export function withQuery(address: string, values: QueryValues): string {
  const [path = "", ...search] = address.split("?");
  const query = new URLSearchParams(search.join("?"));
  for (const [name, value] of Object.entries(values)) {
    if ((value ?? "") === "") query.delete(name);
    else query.set(name, String(value));
  }
  return query.size > 0 ? `${path}?${query}` : path;
}
