// The rules of the runtime policy that can be read off a runtime's files. The product's own files are held to them,
// so the forbidden words stand here as patterns, never as text.

export interface CodeFile {
  path: string;
  text: string;
}

const SHELL_NAME = /\.(sh|bash)$/;
const SHELL_SHEBANG = /^#!.*\b(ba|da|z)?sh\b/;
/** Nix and YAML hold shell as it is; JavaScript holds it in strings. */
const HOLDS_BARE_SHELL = /\.(nix|ya?ml)$/;
const SCRIPT_NAME = /\.[cm]?[jt]s$/;
const COMMENT = /^\s*(#|\/\/|\/\*|\*\s)/;

const isShell = ({ path, text }: CodeFile): boolean => SHELL_NAME.test(path) || SHELL_SHEBANG.test(text);
const isBare = (file: CodeFile): boolean => isShell(file) || HOLDS_BARE_SHELL.test(file.path);
const isCode = (file: CodeFile): boolean =>
  isBare(file) || SCRIPT_NAME.test(file.path) || file.text.startsWith("#!") || /(^|\/)package\.json$/.test(file.path);

/** Each line of code that has a match, as `path:line: excerpt`. */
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
/** Shapes that only a shell has. */
const SHELL_DECISION =
  /(?:\b(?:if|elif|while|until) (?:! )?(?:\[\[? |(?:test|grep|svc|nixfied) |(?=curl |nc -z|redis-cli |pg_isready))|\bcase "?\$|(?:^|[\s|;("'`])(?:grep|awk|sed|cut) ["'-])/
    .source;
const ANY_DECISION = /(?:\b(?:if|elif|while|until|case|test|grep|awk|sed|cut)\b|\[\[? |&&|\|\|)/.source;

const near = (decision: string): RegExp => new RegExp(`${decision}.{0,120}${SUBJECT}|${SUBJECT}.{0,120}${decision}`);

export function shellDecisionBreaches(files: CodeFile[]): string[] {
  const [inShell, inOtherCode] = [near(ANY_DECISION), near(SHELL_DECISION)];
  return findings(files, (file) => (isShell(file) ? inShell : inOtherCode));
}

const KERNEL_SOURCE = /(^|\/)kernel\/.*\.[cm]?[jt]s$/;
const RUNTIME_MAP = /(^|\/)nixfied-runtime(\.core|\.bundle)?\.[cm]?js\.map$/;
/** A package, a Node module, the compiler or the schema: anything by which it could read or compile a declaration. */
const FOREIGN_IMPORT = /\b(?:from |import ?\(?|require\()["'](?:[^."']|[^"']*\/(?:compiler\/|host\/|model\/schema))/;
const COMPILER_SOURCE = /"[^"]*\/(?:compiler\/[^"]*|model\/schema\.ts)"/g;

export const needsText = (path: string): boolean => !path.endsWith(".map") || RUNTIME_MAP.test(path);

/** Looks at the kernel's source, and at what the runtime's bundle was built from. Undefined if neither is there. */
export function compiledAssetsBreaches(files: CodeFile[]): string[] | undefined {
  const kernel = files.filter(({ path }) => KERNEL_SOURCE.test(path) && !path.endsWith(".d.ts"));
  const maps = files.filter(({ path }) => RUNTIME_MAP.test(path));
  if (kernel.length + maps.length === 0) return undefined;
  const bundled = maps.flatMap(({ path, text }) =>
    (text.match(COMPILER_SOURCE) ?? []).map((source) => `${path}: the runtime holds ${source}`),
  );
  return [...findings(kernel, () => FOREIGN_IMPORT), ...bundled];
}
