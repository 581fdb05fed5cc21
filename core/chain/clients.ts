/** In the order of the database's type. */
export const CLIENTS = ["unknown", "lighthouse", "lodestar", "nimbus", "prysm", "teku", "grandine"] as const;
export type Client = (typeof CLIENTS)[number];

const EXECUTION_CODE = "(?:BU|EG|EJ|EX|GE|NM|RH|TE)";
const COMMIT = "(?:[0-9a-f]{2}){0,4}";

/** `code` is the Engine API's, which clients write after their execution client's. `letter` is Rocket Pool's. */
function marks(name: string, code: string, letter?: string): RegExp[] {
  return [
    new RegExp(`(?<![A-Za-z0-9])(?:${EXECUTION_CODE}${COMMIT}${code}${COMMIT}|${code}[0-9a-f]{4,8})(?![A-Za-z0-9])`),
    new RegExp(`(?<![a-z])${name}(?![a-z])`, "i"),
    ...(letter ? [new RegExp(`^RP-[A-Z]?${letter}(?![A-Za-z0-9])`)] : []),
  ];
}

const MARKS: [Client, RegExp[]][] = [
  ["lighthouse", marks("lighthouse", "LH", "L")],
  ["lodestar", marks("lodestar", "LS", "S")],
  ["nimbus", marks("nimbus", "NB", "N")],
  ["prysm", marks("prysm(?:atic)?", "PM", "P")],
  ["teku", marks("teku", "TK", "T")],
  ["grandine", marks("grandine", "GR")],
];

/** The one consensus client that a graffiti names. Its author can write anything, so this is a claim and no proof. */
export function clientOf(graffiti: string): Client {
  const [named, another] = MARKS.filter(([, patterns]) => patterns.some((pattern) => pattern.test(graffiti)));
  return named && !another ? named[0] : "unknown";
}
