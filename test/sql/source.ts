import { relative, resolve } from "node:path";
import { SyntaxKind } from "typescript/ast";
import { API } from "typescript/sync";

export const is = (node, ...kinds) => kinds.some((kind) => node?.kind === SyntaxKind[kind]);

export const fileOf = (node) => relative(".", node.getSourceFile().fileName);

export function placeOf(node) {
  const { line } = node.getSourceFile().getLineAndCharacterOfPosition(node.getStart());
  return `${fileOf(node)}:${line + 1}`;
}

export function descendants(node, found = []) {
  node.forEachChild((child) => {
    found.push(child);
    descendants(child, found);
  });
  return found;
}

/** Every syntax node of a TypeScript project's own files, with the compiler's checker. */
export function openSource(tsconfig) {
  const api = new API({ cwd: process.cwd() });
  const config = resolve(tsconfig);
  const { program, checker } = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config);
  const files = program.getSourceFileNames().filter((name) => !/\/(node_modules|generated)\/|\.d\.ts$/.test(name));
  const nodes = files.flatMap((name) => descendants(program.getSourceFile(name)));
  return { checker, nodes, close: () => api.close() };
}
