// Reads the public API from a build's .d.ts files: every export, and every declaration of ours that one refers to.
// Paths are left out and all is sorted by name, so that moving a declaration to another file changes nothing.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SyntaxKind } from "typescript/ast";
import { API, ModuleKind, SymbolFlags } from "typescript/sync";

const NAMED = new Set([
  SyntaxKind.ClassDeclaration,
  SyntaxKind.EnumDeclaration,
  SyntaxKind.FunctionDeclaration,
  SyntaxKind.InterfaceDeclaration,
  SyntaxKind.TypeAliasDeclaration,
  SyntaxKind.VariableDeclaration,
]);

function print(node): string {
  const { pos, end } = node;
  const text = node.getSourceFile().text.slice(pos, end).trim();
  const indent = /\n( *)[^\n]*$/.exec(text)?.[1] ?? "";
  return (node.kind === SyntaxKind.VariableDeclaration ? `const ${text};` : text)
    .replace(/^(export )?(declare )?/, "")
    .replace(/import\("[^"]+"\)\./g, "")
    .replaceAll(`\n${indent}`, "\n");
}

function identifiersIn(node, found = []) {
  if (node.kind === SyntaxKind.Identifier) found.push(node);
  node.forEachChild((child) => void identifiersIn(child, found));
  return found;
}

function read(program, checker, entries) {
  const resolve = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const reached = new Set();
  const exports = entries.map(([entry, file]) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    const names = symbols.map((exported) => {
      const symbol = resolve(exported);
      reached.add(symbol);
      const name = symbol.name === exported.name ? symbol.name : `${symbol.name} as ${exported.name}`;
      const specifier = exported.declarations[0].resolve();
      const typeOnly = specifier.isTypeOnly || specifier.parent.parent?.isTypeOnly;
      return symbol.flags & SymbolFlags.Value && !typeOnly ? name : `type ${name}`;
    });
    return { entry, names: names.sort() };
  });

  const declarations = new Set<string>();
  // The loop also visits the symbols that it adds.
  for (const symbol of reached) {
    const ours = symbol.declarations.filter(({ kind, path }) => NAMED.has(kind) && !path.includes("/node_modules/"));
    const nodes = ours.map((handle) => handle.resolve());
    if (nodes.length === 0) continue;
    const texts = nodes.map(print);
    // The order of overloads matters. That of a merged interface's parts follows the files.
    if (symbol.flags & SymbolFlags.Interface) texts.sort();
    declarations.add(`${symbol.name}\0${texts.join("\n")}`);
    const mentioned = checker.getSymbolAtLocation(nodes.flatMap((node) => identifiersIn(node)));
    for (const other of mentioned) if (other) reached.add(resolve(other));
  }
  return { exports, declarations: [...declarations].sort().map((keyed) => keyed.split("\0")[1]) };
}

export function readApi(folder: string) {
  const { exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const entries = Object.keys(exports)
    .filter((path) => exports[path].types)
    .sort()
    .map((path) => [`tg-ring${path.slice(1)}`, join(folder, exports[path].types)]);
  const api = new API({ cwd: folder });
  try {
    const files = entries.map(([, file]) => file);
    const program = api.createProgram(files, { module: ModuleKind.NodeNext, types: ["node"] });
    return read(program, program.getProject().checker, entries);
  } finally {
    api.close();
  }
}

export function printApi({ exports, declarations }: ReturnType<typeof readApi>): string {
  const lists = exports.map(({ entry, names }) => `# ${entry}\n${names.join("\n")}\n`);
  return [...lists, "# Declarations\n", ...declarations.map((text) => `${text}\n`)].join("\n");
}
