// trpc-to-openapi's types import these two from Next. tsconfig.json points "next" here, because Next's real types
// would change global ones, such as `process.env`, for the whole project.
export type NextApiRequest = never;
export type NextApiResponse = never;
