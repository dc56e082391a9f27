// The rules of the runtime policy that are checked by reading a runtime's files. They apply to this file too, so the
// forbidden words appear here only as patterns, never as text.

export interface CodeFile {
  path: string;
  text: string;
}

const SHELL_NAME = /\.(sh|bash)$/;
const SHELL_SHEBANG = /^#!.*\b(ba|da|z)?sh\b/;
/** Nix and YAML files hold shell code directly, whereas JavaScript holds it in strings. */
const HOLDS_BARE_SHELL = /\.(nix|ya?ml)$/;
const SCRIPT_NAME = /\.[cm]?[jt]s$/;
const COMMENT = /^\s*(#|\/\/|\/\*|\*\s)/;

const isShell = ({ path, text }: CodeFile): boolean => SHELL_NAME.test(path) || SHELL_SHEBANG.test(text);
const isBare = (file: CodeFile): boolean => isShell(file) || HOLDS_BARE_SHELL.test(file.path);
const isCode = (file: CodeFile): boolean =>
  isBare(file) || SCRIPT_NAME.test(file.path) || file.text.startsWith("#!") || /(^|\/)package\.json$/.test(file.path);

/** Lists each line of code that matches, as `path:line: excerpt`. */
function findings(files: CodeFile[], patternFor: (file: CodeFile) => RegExp): string[] {
  return files.filter(isCode).flatMap((file) => {
    const pattern = patternFor(file);
    return file.text.split("\n").flatMap((line, index) => {
      const at = COMMENT.test(line) ? -1 : line.search(pattern);
      return at < 0 ? [] : `${file.path}:${index + 1}: ${line.slice(Math.max(0, at - 30), at + 70).trim()}`;
    });
  });
}

function usesOf({ source: program }: RegExp, files: CodeFile[]): string[] {
  const asWord = new RegExp(String.raw`(?<![\w-])${program}(?![\w-])`);
  const asCommand = new RegExp(String.raw`(?:^\s*|["'\x60]|[|;&] ?|\$\(|\\n|exec |bin\/)${program}(?:["'\x60]| [^=])`);
  return findings(files, (file) => (isBare(file) ? asWord : asCommand));
}

export function cueBreaches(files: CodeFile[]): string[] {
  const schemas = files.filter(({ path }) => /\.cue$/.test(path)).map(({ path }) => `${path}: a CUE file`);
  return [...schemas, ...usesOf(/cue/, files)];
}

export const jqBreaches = (files: CodeFile[]): string[] => usesOf(/jq/, files);

const SUBJECT =
  /(?:events\.ndjson|summary\.json|exitCode|pg_isready|redis-cli|\b(?:curl|nc -z|status|ready|health|probes?|restart|excluded)\b)/
    .source;
/** Matches conditions in syntax that only a shell has. */
const SHELL_DECISION =
  /(?:\b(?:if|elif|while|until) (?:! )?(?:\[\[? |(?:test|grep|svc|nixfied) |(?=curl |nc -z|redis-cli |pg_isready))|\bcase "?\$|(?:^|[\s|;("'`])(?:grep|awk|sed|cut) ["'-])/
    .source;
const ANY_DECISION = /(?:\b(?:if|elif|while|until|case|test|grep|awk|sed|cut)\b|\[\[? |&&|\|\|)/.source;

const near = (decision: string): RegExp => new RegExp(`${decision}.{0,120}${SUBJECT}|${SUBJECT}.{0,120}${decision}`);

export function shellDecisionBreaches(files: CodeFile[]): string[] {
  const inShell = near(ANY_DECISION);
  const inOtherCode = near(SHELL_DECISION);
  return findings(files, (file) => (isShell(file) ? inShell : inOtherCode));
}

const KERNEL_SOURCE = /(^|\/)kernel\/.*\.[cm]?[jt]s$/;
const RUNTIME_MAP = /(^|\/)nixfied-runtime(\.core|\.bundle|\.rest)?\.[cm]?js\.map$/;
/**
 * Matches imports with which code could read or compile a declaration: a package, a Node module, the host, the compiler
 * or the schema.
 */
const FOREIGN_IMPORT = /\b(?:from |import ?\(?|require\()["'](?:[^."']|[^"']*\/(?:compiler\/|host\/|model\/schema))/;
const COMPILER_SOURCE = /"[^"]*\/(?:compiler\/[^"]*|model\/schema\.ts)"/g;

export const needsText = (path: string): boolean => !path.endsWith(".map") || RUNTIME_MAP.test(path);

/** Checks the kernel's source and the source map of the runtime's bundle. Returns undefined if neither is there. */
export function compiledAssetsBreaches(files: CodeFile[]): string[] | undefined {
  const kernel = files.filter(({ path }) => KERNEL_SOURCE.test(path) && !path.endsWith(".d.ts"));
  const maps = files.filter(({ path }) => RUNTIME_MAP.test(path));
  if (kernel.length + maps.length === 0) return undefined;
  const bundled = maps.flatMap(({ path, text }) =>
    (text.match(COMPILER_SOURCE) ?? []).map((source) => `${path}: the runtime holds ${source}`),
  );
  return [...findings(kernel, () => FOREIGN_IMPORT), ...bundled];
}
