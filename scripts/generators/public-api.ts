import { readFileSync } from "node:fs";
import ts from "typescript";

export const target = "exports/api.generated.txt";

/** Preset types are left out: users see only a preset's settings, and those are in the option reference. */
const INTERNAL = /(^|\/)src\/presets\//;

const printer = ts.createPrinter({ removeComments: true });
const { factory } = ts;

const isPrivate = (member: ts.ClassElement): boolean =>
  (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) !== 0 ||
  (member.name !== undefined && ts.isPrivateIdentifier(member.name));

function memberSignature(member: ts.ClassElement): ts.ClassElement {
  if (ts.isConstructorDeclaration(member))
    return factory.createConstructorDeclaration(undefined, member.parameters, undefined);
  if (ts.isGetAccessor(member))
    return factory.createGetAccessorDeclaration(undefined, member.name, [], member.type, undefined);
  if (ts.isPropertyDeclaration(member))
    return factory.createPropertyDeclaration(
      member.modifiers,
      member.name,
      member.questionToken,
      member.type,
      undefined,
    );
  if (!ts.isMethodDeclaration(member)) return member;
  const { name, typeParameters, parameters, type } = member;
  return factory.createMethodDeclaration([], undefined, name, undefined, typeParameters, parameters, type, undefined);
}

/** Strips a declaration to its signature. Every function of ours states its types, so nothing has to be inferred. */
function signatureOf(node: ts.Declaration): ts.Node | undefined {
  if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) return node;
  if (ts.isFunctionDeclaration(node)) {
    const { name, typeParameters, parameters, type } = node;
    return factory.createFunctionDeclaration([], undefined, name, typeParameters, parameters, type, undefined);
  }
  if (!ts.isClassDeclaration(node)) return undefined;
  const members = node.members.filter((member) => !isPrivate(member)).map(memberSignature);
  return factory.createClassDeclaration([], node.name, node.typeParameters, node.heritageClauses, members);
}

/** Lists the names that each entry point exports, then every declaration of ours that they refer to. */
export function generate(): string {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8")) as {
    exports: Record<string, { types?: string }>;
  };
  const entries = Object.entries(exports).flatMap(([path, { types }]) =>
    types ? { name: `nixfied${path.slice(1)}`, file: types.replace(/^\.\/dist\/types\/(.*)\.d\.ts$/, "$1.ts") } : [],
  );
  const options: ts.CompilerOptions = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const host = ts.createCompilerHost(options);
  // Ignore node_modules, so that the text is the same whichever packages are installed.
  host.fileExists = (path) => !path.includes("node_modules") && ts.sys.fileExists(path);
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    options,
    host,
  );
  const checker = program.getTypeChecker();
  const texts = new Map<ts.Declaration, string>();

  function include(symbol: ts.Symbol | undefined): void {
    const real = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const declaration of real?.declarations ?? []) {
      const signature = signatureOf(declaration);
      if (signature === undefined || texts.has(declaration) || INTERNAL.test(declaration.getSourceFile().fileName))
        continue;
      const text = printer.printNode(ts.EmitHint.Unspecified, signature, declaration.getSourceFile());
      texts.set(declaration, text.replace(/^export /, ""));
      follow(signature);
    }
  }

  function follow(node: ts.Node): void {
    if (ts.isTypeReferenceNode(node)) include(checker.getSymbolAtLocation(node.typeName));
    if (ts.isExpressionWithTypeArguments(node)) include(checker.getSymbolAtLocation(node.expression));
    if (ts.isImportTypeNode(node) && node.qualifier) include(checker.getSymbolAtLocation(node.qualifier));
    ts.forEachChild(node, follow);
  }

  const lists = entries.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile) as ts.Symbol;
    const symbols = checker.getExportsOfModule(module);
    symbols.forEach(include);
    return [`# ${name}`, ...symbols.map((symbol) => symbol.name).sort()].join("\n");
  });
  const nameOf = (text: string): string => text.slice(text.indexOf(" ") + 1);
  const declarations = [...texts.values()].sort((left, right) => (nameOf(left) < nameOf(right) ? -1 : 1));
  const heading = "Written by `npm run generate`. A line that goes or changes here may break someone's suite.";
  return `${[heading, ...lists, "# Declarations", ...declarations].join("\n\n")}\n`;
}
