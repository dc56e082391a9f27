import { variableStem } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import { developmentValues } from "../files/env-files.js";
import { literal, type Value, type Values } from "../files/values.js";
import { isVariableName } from "../servers/image-service.js";
import { isApplication, type Application, type PublicVariables } from "./applications.js";
import { isUsedByTasks } from "./dev-applications.js";
import type { Project } from "./project.js";

const LOCAL = "(?:localhost|127\\.0\\.0\\.1|0\\.0\\.0\\.0)";
/** One local address. A query may hold a secret, so an address that has one is left alone. */
const ADDRESS = new RegExp(`^(https?://|wss?://)?${LOCAL}(?::(\\d+))?(/[\\w./-]*)?$`);
/** The variables that a build puts into the browser's code. */
const FOR_THE_BROWSER = /^(VITE|REACT_APP|(\w+_)?PUBLIC)_/;
/** What a server dials stays on localhost: the usual port leads to the slot, and Node may not resolve the checkout's name. */
const FOR_SERVERS = /(^|_)(API|INTERNAL|PRIVATE|PROXY|UPSTREAM|TARGET|LISTEN|BIND|ADDR(ESS)?)(_|$)/;
/** A login provider accepts only the callback that is registered with it, and tests run outside the browser. */
const STAYS = /(^|_)(CALLBACK|REDIRECT_UR[LI]|TEST|E2E)(_|$)/;
const HOST_LIST = /ALLOWED_HOSTS$|TRUSTED_HOSTS$|DEVELOPMENT_HOSTS$/;
const ADDRESS_LIST = /(ORIGINS|DOMAINS|URLS|WHITELIST|ALLOWLIST)$/;
const OWN_HOST = /^(\w+_)?(COOKIE|SESSION|APP|SITE|BASE|ROOT|DEFAULT)_DOMAIN$/;
const OWN_URL = /^(APP|SITE|BASE)_URL$/;
/** A variable's default in code, as in `getenv("SITE_URL", "http://localhost:8000")` or `env.APP_URL ?? "…"`. */
const DEFAULT_IN_CODE = new RegExp(
  `\\b([A-Z][A-Z\\d_]+)(?:["']\\]?\\)?)?\\s*(?:,|\\|\\||\\?\\?|\\bor\\b|: \\w+\\(\\{[^{}\\n]*\\bdefault:)\\s*(?:default=)?["']((?:http://)?${LOCAL}:\\d+[\\w./-]*)["']`,
  "g",
);
const IS_A_TEST = /(^|\/)(tests?|__tests__|spec|e2e|scripts)\/|[._](test|spec)\.|(playwright|cypress)\.config/;

const urlVariableOf = ({ name }: Application): string => `${variableStem(name)}_PUBLIC_URL`;

function defaultsInCode({ sources }: Project, folder: string): Values {
  const files = [...sources()].filter(
    ([file]) => (folder === "." || file.startsWith(`${folder}/`)) && !IS_A_TEST.test(file),
  );
  const found = files.flatMap(([, text]) => [...text.matchAll(DEFAULT_IN_CODE)]);
  return new Map(found.map(([, name = "", text = ""]) => [name, literal(text)]));
}

/** Rewrites the variables of one application. */
class Rewriter {
  readonly result: PublicVariables = { env: {}, prelude: [] };
  private readonly project: Project;
  private readonly own: Application;

  constructor(project: Project, own: Application) {
    this.project = project;
    this.own = own;
  }

  /** The application that a local address leads to, with the address's scheme and path. */
  private read(name: string, text: string): { to: Application; scheme: string; path: string } | undefined {
    const [whole, scheme = "", port, path = ""] = ADDRESS.exec(text) ?? [];
    if (whole === undefined || /s:/.test(scheme)) return undefined;
    const applications = this.project.services
      .filter(isApplication)
      .filter(({ isEnabled, endpoints }) => isEnabled && endpoints.length > 0);
    const isAt = ({ endpoints: [main] }: Application): boolean =>
      [main?.inside, ...(main?.usual ?? [])].includes(Number(port));
    const ofName = port === undefined && scheme !== "" && OWN_URL.test(name) ? applications[0] : undefined;
    const to = [this.own, ...applications].find(isAt) ?? ofName;
    return to && { to, scheme, path };
  }

  private setAddress(name: string, text: string): void {
    const address = this.read(name, text);
    if (address === undefined) return;
    const { to, scheme, path } = address;
    const isDialled = FOR_SERVERS.test(name) || (to !== this.own && /BACKEND|SERVER|SERVICE/.test(name));
    if ((isDialled && !FOR_THE_BROWSER.test(name)) || name === urlVariableOf(to)) return;
    if (scheme === "http://") this.result.env[name] = `\${${urlVariableOf(to)}}${path}`;
    else this.result.prelude.push(`export ${name}="${scheme}\${${urlVariableOf(to)}#http://}${path}"`);
  }

  private hostOf(application: Application): string {
    const host = `${variableStem(application.name).toLowerCase()}_host`;
    const line = `${host}=\${${urlVariableOf(application)}#http://}`;
    if (!this.result.prelude.includes(line)) this.result.prelude.push(line);
    return `\${${host}%:*}`;
  }

  /** Adds the checkout's entries to a list, whose own entries stay. */
  private extend(name: string, value: Value, entries: string[]): void {
    const added = new Set(
      entries.flatMap((entry) => {
        if (HOST_LIST.test(name) && new RegExp(`^${LOCAL}$`).test(entry))
          return this.own.endpoints.length > 0 ? this.hostOf(this.own) : [];
        const address = this.read(name, entry);
        return address
          ? `\${${urlVariableOf(address.to)}${address.scheme === "" ? "#http://" : ""}}${address.path}`
          : [];
      }),
    );
    if (added.size === 0) return;
    // Only `.env` is read when a service starts. Another ignored file's value could only be copied, and may be a secret.
    const isReferable = !value.isPrivate || this.project.dotenv?.values.get(name)?.text === value.text;
    const isOnlyLocal = entries.every((entry) => ADDRESS.test(entry));
    if (/^\s*\[/.test(value.text) || !(isReferable || isOnlyLocal))
      return this.project.repository.notes.warn(
        this.own.name,
        name,
        `add the address that \`nixfied url\` prints, in each checkout`,
      );
    const tail = [...added]
      .map((entry) => (value.text.includes(" ") && !value.text.includes(",") ? " " : ",") + entry)
      .join("");
    const written = isReferable ? value.written : value.text;
    if (!/[#%]/.test(tail)) this.result.env[name] = written + tail;
    else if (!written.includes("${")) this.result.prelude.push(`export ${name}=${shellQuote(written)}"${tail}"`);
    else {
      this.result.env[name] = written;
      this.result.prelude.push(`export ${name}="$${name}${tail}"`);
    }
  }

  rewrite(name: string, value: Value): void {
    if (STAYS.test(name) || !isVariableName(name)) return;
    const entries = value.text.split(/[\s,[\]"']+/).filter(Boolean);
    if (OWN_HOST.test(name) && /^\.?localhost$/.test(value.text) && this.own.endpoints.length > 0) {
      const host = this.hostOf(this.own);
      this.result.prelude.push(`export ${name}="${host}"`);
    } else if (entries.length > 1 || HOST_LIST.test(name) || ADDRESS_LIST.test(name)) this.extend(name, value, entries);
    else this.setAddress(name, value.text);
  }
}

/** Django refuses a host name that is not in its list. Only an empty list, in debug mode, allows all below `localhost`. */
function warnOfListedHosts({ sources, repository }: Project): void {
  for (const [file, text] of sources()) {
    const list = /^ALLOWED_HOSTS\s*=\s*\[((?:\s*["'][^"']*["'],?)+)\s*\]/m.exec(text)?.[1] ?? "";
    if (/["'](localhost|127\.0\.0\.1)["']/.test(list) && !/["'](\*|\.localhost)["']/.test(list))
      repository.notes.warn(file, 'add ".localhost" to ALLOWED_HOSTS, or the address of each checkout is refused');
  }
}

/**
 * Points variables such as `APP_URL=http://localhost:3333` at the checkout's own address. Only services get them, and
 * none that a test uses: a test expects the address that the project wrote, and may not resolve the checkout's name.
 */
export function publicVariables(project: Project, application: Application): PublicVariables {
  const { repository } = project;
  const { folder, env } = application.step;
  const rewriter = new Rewriter(project, application);
  const values = new Map([
    ...defaultsInCode(project, folder),
    ...developmentValues(repository, "."),
    ...developmentValues(repository, folder),
    ...env,
  ]);
  for (const [name, value] of values) rewriter.rewrite(name, value);
  if (application.endpoints.length > 0) warnOfListedHosts(project);
  const { result } = rewriter;
  if (!isUsedByTasks(project, application)) return result;
  const names = [
    ...Object.keys(result.env),
    ...result.prelude.flatMap((line) => /^export (\w+)/.exec(line)?.[1] ?? []),
  ];
  if (names.length > 0)
    repository.notes.guess(
      `the tests use the service ${application.name}, so it keeps ${[...new Set(names)].join(", ")}. Its links lead to the checkout that has the focus`,
      application,
    );
  return { env: {}, prelude: [] };
}
