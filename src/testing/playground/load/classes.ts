// A Babel plugin for the class features that TypeScript compiles differently from the Babel inside jiti.

/** The little that is used here of Babel's syntax tree, whose own types are not installed. */
interface Node {
  type: string;
  key: Node & { name?: string };
  body: Node & Node[];
  value?: Node | null;
  decorators?: { expression: Node }[] | null;
  superClass?: Node | null;
  expression?: { callee?: Node };
  kind?: string;
  computed?: boolean;
  static?: boolean;
  declare?: boolean;
  abstract?: boolean;
}

interface Path {
  node: Node;
  traverse(visitor: object): void;
  buildCodeFrameError(message: string): Error;
}

type Template = (parts: TemplateStringsArray, ...nodes: unknown[]) => Node;

interface Babel {
  template: { statement: { ast: Template }; expression: { ast: Template } };
  types: Record<"stringLiteral" | "arrayExpression" | "staticBlock" | "cloneNode", (part: unknown) => Node>;
}

export interface ClassOptions {
  experimentalDecorators?: boolean;
  useDefineForClassFields?: boolean;
}

const isField = (member: Node) => member.type === "ClassProperty";

export function classesPlugin({ template, types }: Babel, options: ClassOptions) {
  const statement = template.statement.ast;
  const keyOf = ({ key, computed }: Node) =>
    !computed && key.name ? types.stringLiteral(key.name) : types.cloneNode(key);

  /** Babel's own way needs a plugin that jiti leaves out. */
  function decorateFields(members: Node[]): void {
    for (const field of members.filter((member) => isField(member) && member.decorators?.length)) {
      const decorators = types.arrayExpression(field.decorators?.map(({ expression }) => expression));
      const decorating = statement`((target, key, decorators) => {
        const made = decorators.reduceRight((made, decorate) => decorate(target, key, made) || made, undefined);
        if (made) Object.defineProperty(target, key, made);
      })(${field.static ? "this" : "this.prototype"}, ${keyOf(field)}, ${decorators});`;
      members.push(types.staticBlock([decorating]));
      field.decorators = null;
    }
  }

  /** Before ES2022, a field is an assignment in the constructor, after those of the parameter properties. */
  function assignFields(members: Node[], isDerived: boolean): void {
    const assignments = members.flatMap((field) => {
      if (!isField(field) || field.static || field.abstract) return [];
      const { value } = field;
      Object.assign(field, { declare: true, definite: false, value: null });
      return value ? [statement`this[${keyOf(field)}] = ${value};`] : [];
    });
    if (assignments.length === 0) return;
    const isConstructor = (member: Node) => member.type === "ClassMethod" && member.kind === "constructor";
    if (!members.some(isConstructor)) {
      const implied = template.expression
        .ast`class extends Object { constructor(...args) { ${isDerived ? statement`super(...args);` : []} } }`;
      members.push(...implied.body.body);
    }
    const body = members.find(isConstructor)?.body.body ?? ([] as Node[]);
    body.splice(body.findIndex((line) => line.expression?.callee?.type === "Super") + 1, 0, ...assignments);
  }

  const visitor = {
    Decorator(path: Path) {
      if (!options.experimentalDecorators) throw path.buildCodeFrameError("Standard decorators are not supported.");
    },
    Class: {
      exit({ node }: Path) {
        decorateFields(node.body.body);
        if (!options.useDefineForClassFields) assignFields(node.body.body, !!node.superClass);
      },
    },
  };
  // A pass of its own, so that the other plugins see only its result.
  return { name: "typescript-classes", visitor: { Program: (program: Path) => program.traverse(visitor) } };
}
