/** One word for bash, in plain ASCII and on one line, so that its length in characters is known in any locale. */
export function asciiWord(text: string): string {
  if (/^[\w./-]+$/.test(text)) return text;
  const escape = (run: string): string => Buffer.from(run).toString("hex").replace(/../g, "\\x$&");
  return `$'${text.replace(/[^ -&(-[\]-~]+/g, escape)}'`;
}
