import { ownsPortKey, passwordVariables } from "./password.js";
import type { Instance } from "../preset.js";
import { loginFor } from "../urls.js";

/** Gives `<stem>_HOST` and `<stem>_PORT` for each stem, unless a port key of that name belongs to something else. */
export function addressVariables(instance: Instance<unknown>, ...stems: string[]): Record<string, string> {
  const own = stems.filter((stem) => ownsPortKey(instance, stem.toLowerCase()));
  return Object.fromEntries(
    own.flatMap((stem) => [
      [`${stem}_HOST`, instance.host],
      [`${stem}_PORT`, String(instance.port)],
    ]),
  );
}

/** Gives `<stem>_USER` and `<stem>_PASSWORD`. Both are empty without authentication, so no client tries to log in. */
export function loginVariables(instance: Instance<{ user: string }>, stem: string): Record<string, string> {
  const { user, password } = loginFor(instance, { user: instance.settings.user, database: "" });
  return {
    ...passwordVariables(instance, password && user, `${stem}_USER`),
    ...passwordVariables(instance, password, `${stem}_PASSWORD`),
  };
}

/**
 * Returns a variable with the HTTP URL of a secondary endpoint. An external server gets none, as its port is unknown.
 */
export const webVariable = (instance: Instance<unknown>, name: string, endpoint: string): Record<string, string> =>
  instance.isExternal ? {} : { [name]: `http://${instance.host}:${instance.ports[endpoint]}` };
