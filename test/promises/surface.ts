// The public API as lines of text: each export of each entry point, and each member that we declare on one.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { API, SymbolFlags, TypeFormatFlags } from "typescript/sync";

const root = resolve(import.meta.dirname, "../..");

function entryPoints() {
  const { exports } = JSON.parse(readFileSync(`${root}/package.json`, "utf8"));
  return Object.keys(exports)
    .filter((path) => exports[path].default)
    .map((path) => [`tg-ring${path.slice(1)}`, resolve(root, exports[path].default.replace(/dist\/(.*)js$/, "$1ts"))]);
}

function describe(checker, exported) {
  const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const typeOf = (value) =>
    checker.typeToString(checker.getTypeOfSymbol(value), undefined, TypeFormatFlags.NoTruncation);
  if (!(symbol.flags & SymbolFlags.Type)) return [`${exported.name}: ${typeOf(symbol)}`];
  const isOurs = ({ name, declarations }) =>
    /^[a-z]/.test(name) && declarations.some(({ path }) => !path.includes("node_modules"));
  const members = checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol)).filter(isOurs);
  return [
    `${exported.name} is a ${symbol.flags & SymbolFlags.Class ? "class" : "type"}`,
    ...members.map((member) => {
      return `${exported.name}.${member.name}${member.flags & SymbolFlags.Optional ? "?" : ""}: ${typeOf(member)}`;
    }),
  ];
}

export function publicSurface() {
  const api = new API({ cwd: root });
  try {
    const [{ program, checker }] = api.createSnapshot({ openProjects: [`${root}/tsconfig.build.json`] }).getProjects();
    return entryPoints().map(([name, file]) => {
      const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
      return [name, exported.flatMap((symbol) => describe(checker, symbol)).sort()];
    });
  } finally {
    api.close();
  }
}
