// Compiles a file to an ES module with the Babel that jiti bundles: one small package, and no install script.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { TsConfigJson } from "get-tsconfig";
import { createJiti, type JSXOptions } from "jiti";
import { classesPlugin } from "./classes.js";

type Options = TsConfigJson.CompilerOptions;
type BabelError = Error & { loc?: { line: number; column: number }; pos?: number; missingPlugin?: string[] };

/** jiti's plugins that make CommonJS, and the nameless first one, which would import types as values. */
const SKIPPED_PLUGINS = /^(transform-modules-commonjs|@?import-meta.*|base\$0)$/;

const { transform } = createJiti(import.meta.url, { fsCache: false }).options;

const jsxOf = ({ jsx, jsxImportSource, jsxFactory, jsxFragmentFactory }: Options): JSXOptions =>
  jsx?.startsWith("react-jsx")
    ? { runtime: "automatic", importSource: jsxImportSource }
    : { pragma: jsxFactory, pragmaFrag: jsxFragmentFactory };

type Statement = { type: string; importKind?: string; specifiers?: unknown[] };

/** Babel drops an import whose names are all unused. A bare twin of each keeps its module's side effects. */
function keepImports({ path: { node } }: { path: { node: { body: Statement[] } } }): void {
  const isKept = ({ type, importKind }: Statement) => type === "ImportDeclaration" && importKind !== "type";
  node.body = node.body.flatMap((line) => (isKept(line) ? [{ ...line, specifiers: [] }, line] : [line]));
}

const verbatimPlugin = () => ({ name: "verbatim-imports", pre: keepImports });

function withBabel(source: string, path: string, options: Options): { code: string; error?: BabelError } {
  const { experimentalDecorators, verbatimModuleSyntax, target = "esnext" } = options;
  const { useDefineForClassFields = !/^es([356]|201\d|202[01])$/i.test(target) } = options;
  const babel = {
    sourceMaps: "inline",
    sourceFileName: pathToFileURL(path).href,
    plugins: [
      [classesPlugin, { experimentalDecorators, useDefineForClassFields }],
      ...(verbatimModuleSyntax ? [verbatimPlugin] : []),
    ],
    wrapPluginVisitorMethod: (plugin: string, _: string, visit: unknown) =>
      SKIPPED_PLUGINS.test(plugin) ? () => {} : visit,
  };
  const jsx = path.endsWith("x") && jsxOf(options);
  return transform?.({ source, filename: path, ts: !path.endsWith(".jsx"), jsx, babel }) ?? { code: source };
}

/** Undefined unless the project has tsx, whose esbuild can compile the little that Babel refuses. */
function withEsbuild(source: string, path: string, compilerOptions: Options): string | undefined {
  try {
    const { transformSync } = createRequire(createRequire(path).resolve("tsx"))("esbuild");
    const loader = /[jt]sx?$/.exec(path)?.[0];
    const settings = { loader, sourcefile: path, sourcemap: "inline", target: "node20" };
    return transformSync(source, { ...settings, tsconfigRaw: { compilerOptions } }).code;
  } catch {
    return undefined;
  }
}

function refusal({ message, loc, pos, missingPlugin }: BabelError, source: string, path: string): Error {
  const [token] = /^(\w+|\S)/.exec(source.slice(pos)) ?? ["end of file"];
  const reason = message
    .replace(/^.*?: | \(\d+:\d+\):?|\n.*/gs, "")
    .replace(/^Unexpected token/, `Unexpected ${JSON.stringify(token)}`);
  const isBadSyntax = loc && !missingPlugin && !/decorator/i.test(reason);
  const remedy = isBadSyntax ? "" : "\nThe playground can compile more with tsx: npm install --save-dev tsx";
  return new Error(`${path}${loc ? `:${loc.line}:${loc.column + 1}` : ""}: ${reason}${remedy}`);
}

export function compile(source: string, path: string, options: Options = {}): string {
  const { code, error } = withBabel(source, path, options);
  if (!error) return code;
  const compiled = withEsbuild(source, path, options);
  if (compiled === undefined) throw refusal(error, source, path);
  return compiled;
}

/** A bundler's view of JSON: no import attribute is needed, and each key is an export too. */
export function compileJson(source: string, path: string): string {
  try {
    const text = source.replace(/^\uFEFF/, "");
    const value = JSON.parse(text);
    const keys =
      value?.constructor === Object ? Object.keys(value).filter((key) => /^(?!default$)[\w$]+$/.test(key)) : [];
    const named = keys.map((key, index) => `const _${index} = value["${key}"]; export { _${index} as "${key}" };`);
    return [`const value = JSON.parse(${JSON.stringify(text)}); export default value;`, ...named].join("\n");
  } catch (error) {
    throw new Error(`${path}: ${(error as Error).message}`);
  }
}
