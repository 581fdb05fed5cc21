// Stands in for Next, whose own types would change the global ones for all of the code. The REST adapter names these two.
export type NextApiRequest = never;
export type NextApiResponse = never;
