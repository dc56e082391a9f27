import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { BOARD_ACTIONS, loaderFor, readBoard, type Board, type BoardRow } from "../api/day/board.js";
import { bringDownAt } from "../api/day/undeclared.js";
import { withQuietControls } from "../api/handles/calls.js";
import { readUiScript } from "../api/installation.js";
import type { Caller, ProjectLoader } from "../api/project/loader.js";
import { listRuns, readRun } from "../api/runs/history.js";
import { runLogWindows, serviceLogWindow } from "../api/runs/log-windows.js";
import { asUserError, usageError } from "../model/errors.js";
import { windowsAsText } from "../report/log-windows.js";
import { pageOfRun } from "../report/page/past-run.js";
import { failuresOf } from "../report/unit-logs.js";
import { BoardFeed } from "./feed.js";
import { isAllowed } from "./guard.js";
import { boardParts, keyOf, runList, shell } from "./views.js";

const LOG_LINES = 500;
const RUNS_LISTED = 30;
const HEADERS = { "cache-control": "no-store", "referrer-policy": "same-origin", "x-content-type-options": "nosniff" };

function send(response: ServerResponse, status: number, type: "plain" | "html", body: string, nonce?: string): void {
  const script = nonce === undefined ? "" : `script-src 'nonce-${nonce}'; connect-src 'self'; `;
  const policy = `default-src 'none'; style-src 'unsafe-inline'; ${script}base-uri 'none'; frame-ancestors 'none'`;
  response.writeHead(status, {
    ...HEADERS,
    "content-type": `text/${type}; charset=utf-8`,
    "content-security-policy": policy,
  });
  response.end(body);
}

class Site {
  private readonly caller: Caller;
  private readonly feed: BoardFeed;
  private readonly ending = new AbortController();
  private readonly actions = new Set<Promise<unknown>>();
  private rows: BoardRow[] = [];

  constructor(caller: Caller) {
    this.caller = caller;
    this.feed = new BoardFeed(caller);
  }

  /** A request can name only a checkout that is on the board, and so never any other folder. */
  private async rowOf(query: URLSearchParams): Promise<BoardRow> {
    const isMeant = (row: BoardRow): boolean => keyOf(row) === query.get("checkout");
    const row = this.rows.find(isMeant) ?? (await readBoard(this.caller)).rows.find(isMeant);
    if (row === undefined) throw usageError("that checkout is no longer there");
    return row;
  }

  private async loaderOf(query: URLSearchParams): Promise<ProjectLoader> {
    return loaderFor(this.caller, await this.rowOf(query));
  }

  private follow(response: ServerResponse): void {
    response.writeHead(200, { ...HEADERS, "content-type": "text/event-stream" });
    let sent = "";
    const unsubscribe = this.feed.subscribe((board: Board | Error) => {
      if (!(board instanceof Error)) this.rows = board.rows;
      const data = JSON.stringify(board instanceof Error ? { error: asUserError(board).message } : boardParts(board));
      // A page that has stopped reading gets the next state once it has caught up.
      if (data !== sent && !response.writableNeedDrain) response.write(`data: ${(sent = data)}\n\n`);
    });
    response.on("close", unsubscribe);
  }

  private async logOf(query: URLSearchParams): Promise<string> {
    const loader = await this.loaderOf(query);
    const [service, search] = [query.get("service"), query.get("search") ?? ""];
    const request = { lines: LOG_LINES, search };
    const windows =
      service === null
        ? await runLogWindows(loader, query.get("run") ?? "", request)
        : [await serviceLogWindow(loader, service, request)];
    return windowsAsText(windows, search);
  }

  private async reportOf(query: URLSearchParams): Promise<string> {
    const run = await readRun(await this.loaderOf(query), query.get("run") ?? "");
    return pageOfRun(run, {
      record: run.record,
      failures: failuresOf(run.record, undefined),
      isolation: run.isolation,
    });
  }

  private async act(name: keyof typeof BOARD_ACTIONS, query: URLSearchParams): Promise<void> {
    const row = await this.rowOf(query);
    const work = loaderFor(this.caller, row).then(
      (loader) =>
        withQuietControls({ note: () => undefined }, { signal: this.ending.signal }, (controls) =>
          BOARD_ACTIONS[name](loader, controls, query.get("service") ?? ""),
        ),
      // A checkout that is gone, or whose declaration has a fault, can still be stopped.
      (error: unknown) => (name === "down" ? bringDownAt(this.caller, row.path) : Promise.reject(error)),
    );
    this.actions.add(work);
    await work.finally(() => {
      this.actions.delete(work);
      this.feed.refresh();
    });
  }

  async answer(
    { method }: IncomingMessage,
    { pathname, searchParams: query }: URL,
    response: ServerResponse,
  ): Promise<void> {
    const name = pathname.slice(1);
    if (method === "POST" && Object.hasOwn(BOARD_ACTIONS, name)) {
      await this.act(name as keyof typeof BOARD_ACTIONS, query);
      return send(response, 200, "plain", "");
    }
    switch (`${method} ${pathname}`) {
      case "GET /": {
        const nonce = randomBytes(16).toString("hex");
        return send(response, 200, "html", shell(readUiScript(), nonce), nonce);
      }
      case "GET /events":
        return this.follow(response);
      case "GET /log":
        return send(response, 200, "plain", await this.logOf(query));
      case "GET /runs":
        return send(response, 200, "html", runList(await listRuns(await this.loaderOf(query), RUNS_LISTED)));
      case "GET /report":
        return send(response, 200, "html", await this.reportOf(query));
      default:
        return send(response, 404, "plain", "There is no such page.");
    }
  }

  async close(): Promise<void> {
    this.ending.abort();
    await Promise.allSettled(this.actions);
  }
}

/** Serves the page on a free port of loopback. */
export async function serveUi(caller: Caller): Promise<{ url: string; close(): Promise<void> }> {
  // Whatever keeps the state from being read is said now, on the terminal.
  await readBoard(caller);
  const token = randomBytes(24).toString("hex");
  const site = new Site({ ...caller, notifier: { note: () => undefined } });
  const server = createServer((request, response) => {
    const target = `http://127.0.0.1${request.url}`;
    const url = URL.canParse(target) ? new URL(target) : undefined;
    if (url === undefined || !isAllowed(request, url, { port, token }))
      return send(response, 403, "plain", "Open the address that `nixfied ui` has printed.");
    site.answer(request, url, response).catch((error: unknown) => {
      const { exitCode, message } = asUserError(error);
      send(response, exitCode === 2 ? 400 : 409, "plain", message);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://127.0.0.1:${port}/?token=${token}`,
    async close() {
      server.close();
      server.closeAllConnections();
      await site.close();
    },
  };
}
