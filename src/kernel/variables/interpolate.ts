import { LIMITS } from "../../model/limits.js";

/**
 * Expands `$NAME`, `${NAME}`, `${NAME:-default}` and the other forms that Docker Compose knows. `whenUnset` supplies
 * the value of a variable that is not set. Returns undefined if a value is missing or the text is malformed.
 */
export function interpolate(
  text: string,
  variables: Record<string, string>,
  whenUnset?: (name: string) => string,
): string | undefined {
  const token = /\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(\}|:?[-+?])|\$\{|[^$}]+|[$}]/y;
  const valueOf = (name: string): string | undefined => (Object.hasOwn(variables, name) ? variables[name] : undefined);
  let isMalformed = false;

  function modified(name: string, operator: string, depth: number): string | undefined {
    const word = read(depth + 1);
    const isSet = operator.startsWith(":") ? Boolean(valueOf(name)) : valueOf(name) !== undefined;
    if (operator.endsWith("+")) return isSet ? word : "";
    return isSet ? valueOf(name) : operator.endsWith("-") ? word : undefined;
  }

  /** Expands up to the end of the text or, inside `${...}`, up to the closing brace. */
  function read(depth: number): string | undefined {
    const parts: (string | undefined)[] = [];
    const joined = (): string | undefined => (parts.includes(undefined) ? undefined : parts.join(""));
    isMalformed ||= depth > LIMITS.nesting;
    while (!isMalformed && token.lastIndex < text.length) {
      const [whole, bare, braced, operator = "}"] = token.exec(text) as RegExpExecArray;
      const name = bare ?? braced;
      if (whole === "}" && depth > 0) return joined();
      isMalformed ||= whole === "${";
      if (name === undefined) parts.push(whole === "$$" ? "$" : whole);
      else parts.push(operator === "}" ? (valueOf(name) ?? whenUnset?.(name)) : modified(name, operator, depth));
    }
    isMalformed ||= depth > 0;
    return joined();
  }

  const result = read(0);
  return isMalformed ? undefined : result;
}
