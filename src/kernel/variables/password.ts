const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?:(:password)|:-([^}]*))?\}/g;

/** Undoes the percent-encoding of a part of a URL. Text that is not validly encoded stays as it is. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const passwordInUrl = (url: string): string => percentDecoded(/^[^/]*\/\/[^:@/]*:([^/]*)@/.exec(url)?.[1] ?? "");

/**
 * Expands a declared password. `${NAME}` is a variable, `${NAME:-text}` has a default for one that is unset or empty,
 * and `${NAME:password}` is the password in the URL that the variable holds. `$${` is a literal `${`.
 */
export function expandPassword(
  text: string,
  variables: Record<string, string>,
  whenUnset: (name: string) => string,
): string {
  return text.replace(REFERENCE, (_whole, name?: string, isInUrl?: string, fallback?: string) => {
    if (name === undefined) return "${";
    const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    return isInUrl ? passwordInUrl(value ?? whenUnset(name)) : (value ?? whenUnset(name));
  });
}
