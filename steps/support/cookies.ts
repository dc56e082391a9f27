import type { CookieJar } from "tough-cookie";
import { isLoopback, type HttpRequest, type HttpResponse } from "./http-client.js";

/**
 * The address under which cookies are kept. All names of loopback count as one site, since a step dials 127.0.0.1 while
 * a link in a mail names `localhost`. A `Host` that the scenario has set is a site of its own.
 */
function siteOf({ url, headers }: HttpRequest): URL {
  const site = new URL(url);
  site.host = headers.get("host") ?? url.host;
  if (isLoopback(site.hostname)) site.hostname = "localhost";
  return site;
}

/** The cookies of each user in one scenario. None are kept until a step asks for that. */
export class Cookies {
  private readonly jars = new Map<string, CookieJar>();
  private jar: CookieJar | undefined;

  get areKept(): boolean {
    return this.jar !== undefined;
  }

  async become(user: string): Promise<void> {
    const { CookieJar: Jar } = await import("tough-cookie");
    this.jar = this.jars.get(user) ?? new Jar(undefined, { rejectPublicSuffixes: false, looseMode: true });
    this.jars.set(user, this.jar);
  }

  /** Adds the current user's cookies to a request. Returns a function that stores those of its response for that user. */
  addTo(request: HttpRequest): (response: HttpResponse) => Promise<void> {
    const { jar } = this;
    if (jar === undefined) return async () => undefined;
    const site = siteOf(request);
    const cookies = [request.headers.get("cookie"), jar.getCookieStringSync(site.href)].filter(Boolean);
    if (cookies.length > 0) request.headers.set("cookie", cookies.join("; "));
    return async ({ headers }) => {
      const { Cookie } = await import("tough-cookie");
      for (const line of headers.getSetCookie()) {
        const cookie = Cookie.parse(line, { loose: true });
        if (cookie?.domain && isLoopback(cookie.domain)) cookie.domain = null;
        // A browser too drops a cookie that it cannot take.
        if (cookie !== undefined) jar.setCookieSync(cookie, site.href, { ignoreError: true });
      }
    };
  }
}
