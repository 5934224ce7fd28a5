// markdown-it, made to keep the words that a web page would drop.
import MarkdownIt, { type StateBlock, type StateInline, type Token } from "markdown-it";

export type { Token };

/** Quotes and lists that nest deeper are text. Past its own `maxNesting`, the parser would drop them. */
const MAX_DEPTH = 24;
const MAX_LAZY_LINES = 32;
const MAX_SPARE_TOKENS = 20_000;
/** Stars between digits are arithmetic, and the underscores and tildes in a bare address are part of it. */
const LITERAL = /(?<=\d)\*{1,2}(?=\d)|(?<=https?):\/\/[\w\-.~/?#=%:@+]*[a-z\d/]/iy;

type BlockRule = (state: StateBlock, from: number, to: number, silent: boolean) => boolean;

const parser = new MarkdownIt({ html: false });
Object.assign(parser.options, { maxNesting: MAX_DEPTH + 8 });
// Addresses stay as they were written. Which of them become links is decided later, by Telegram's rules.
Object.assign(parser, { validateLink: () => true, normalizeLink: String, normalizeLinkText: String });

const reference = builtInRule("reference");
const blockquote = builtInRule("blockquote");
const table = builtInRule("table");
parser.block.ruler.before("table", "too_deep", tooDeep);
parser.block.ruler.at("blockquote", boundedQuote, { alt: ["paragraph", "reference", "blockquote", "list"] });
parser.block.ruler.at("reference", definition);
parser.block.ruler.at("table", wholeTable, { alt: ["paragraph", "reference"] });
parser.inline.ruler.before("emphasis", "literal", literal);

/** A flat list of blocks that open and close, so that no depth of nesting needs a stack. */
export const parse = (source: string): Token[] => parser.parse(source, {});

function builtInRule(name: string): BlockRule {
  const { ruler } = new MarkdownIt().block;
  ruler.enableOnly([name]);
  return ruler.getRules("")[0] as BlockRule;
}

const linesOf = (state: StateBlock, from: number, to: number) =>
  state.getLines(from, to, state.blkIndent, false).trim();

const beginsWith = (state: StateBlock, line: number, mark: string) =>
  state.src.startsWith(mark, (state.bMarks[line] ?? 0) + (state.tShift[line] ?? 0));

function tooDeep(state: StateBlock, line: number): boolean {
  if (state.level < MAX_DEPTH) return false;
  state.push("paragraph_open", "p", 1).hidden = true;
  Object.assign(state.push("inline", "", 0), { content: linesOf(state, line, line + 1), children: [] });
  state.push("paragraph_close", "p", -1);
  state.line = line + 1;
  return true;
}

/** Each quote looks ahead through all the lines with no ">" that might continue it. Unbounded, that is quadratic. */
function boundedQuote(state: StateBlock, from: number, to: number, silent: boolean): boolean {
  if (!blockquote(state, from, to, true)) return false;
  if (silent) return true;
  let end = from;
  for (let lazy = 0; end < to && lazy < MAX_LAZY_LINES && !state.isEmpty(end); end++) {
    if (!beginsWith(state, end, ">") || (state.sCount[end] ?? 0) < state.blkIndent) lazy++;
  }
  return blockquote(state, from, Math.min(to, end + 1), false);
}

/** `[label]: address` leaves a token, since it may be a sentence that no link refers to. A footnote is text. */
function definition(state: StateBlock, from: number, to: number, silent: boolean): boolean {
  if (beginsWith(state, from, "[^")) return false;
  const known = state.env.references;
  state.env.references = {};
  const found = reference(state, from, to, silent);
  const [label, target] = Object.entries<{ href: string; title: string }>(state.env.references)[0] ?? [];
  state.env.references = known ?? {};
  if (!label || !target) return found;
  const token = state.push("definition", "", 0);
  token.content = linesOf(state, from, state.line);
  if (Object.hasOwn(state.env.references, label)) return true;
  Object.defineProperty(state.env.references, label, {
    // The parser reads a definition only to make a link of it.
    get() {
      token.hidden = true;
      return target;
    },
  });
  return true;
}

/** The cells of a row that has more of them than the header join its last one. */
function wholeTable(state: StateBlock, from: number, to: number, silent: boolean): boolean {
  const first = state.tokens.length;
  // The parser fills up short rows, so a few bytes can make thousands of cells. After one such table, they are text.
  if (first > MAX_SPARE_TOKENS + 2 * (state.bMarks[from] ?? 0)) return false;
  if (!table(state, from, to, silent)) return false;
  let line = 0;
  let cells: Token[] = [];
  for (const token of state.tokens.slice(first)) {
    if (token.type === "tr_open") [line, cells] = [token.map?.[0] ?? 0, []];
    if (token.type === "inline") cells.push(token);
    const last = cells.at(-1);
    if (token.type !== "tr_close" || !last) continue;
    const written = linesOf(state, line, line + 1)
      .replace(/^\||(?<!\\)\|$/g, "")
      .split(/(?<!\\)\|/);
    if (written.length > cells.length)
      last.content = written
        .slice(cells.length - 1)
        .join("|")
        .trim();
  }
  return true;
}

function literal(state: StateInline, silent: boolean): boolean {
  LITERAL.lastIndex = state.pos;
  const text = LITERAL.exec(state.src)?.[0].slice(0, state.posMax - state.pos);
  if (!text) return false;
  if (!silent) state.pending += text;
  state.pos += text.length;
  return true;
}
