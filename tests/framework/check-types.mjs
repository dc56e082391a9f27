// Checks the TypeScript project in the working folder, and the installed nixfied's own declarations too: under
// skipLibCheck, an import there that does not resolve would silently be `any`. Other libraries would only cost time.
import ts from "typescript";

const strictest = {
  skipLibCheck: false,
  module: ts.ModuleKind.NodeNext,
  moduleResolution: ts.ModuleResolutionKind.NodeNext,
};
const { fileNames, options } = ts.getParsedCommandLineOfConfigFile("tsconfig.json", strictest, ts.sys);
const program = ts.createProgram(fileNames, options);
const ours = program.getSourceFiles().filter(({ fileName }) => !/node_modules\/(?!nixfied\/)/.test(fileName));
const faults = ours.flatMap((file) => program.getSemanticDiagnostics(file));
console.log(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
process.exitCode = Number(faults.length > 0);
