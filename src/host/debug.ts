// The log that NIXFIED_DEBUG=1 turns on. Never pass it a variable's value or a command's arguments: they may be secrets.

type Listener = (line: string) => void;

const listeners = new Set<Listener>();
let role = "nixfied";

/** Sets the name by which this process appears in the log. */
export function debugAs(name: string): void {
  role = name;
}

export const logLine = (message: string): string => `${new Date().toISOString()} ${role}[${process.pid}] ${message}`;

/** Passes every line from now on to `listener`, until the returned function is called. */
export function listenToDebug(listener: Listener): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export const isDebugging = (): boolean => listeners.size > 0;

/** Logs a line that another process has written. */
export function passDebugOn(line: string): void {
  for (const listener of listeners) listener(line);
}

export function debug(message: string): void {
  if (isDebugging()) passDebugOn(logLine(message));
}
