// The script of the page that `nixfied ui` serves. The server makes all markup, and everything else is set as text.
const LOG_PAUSE_MS = 600;

/** @param {string} id @returns {HTMLElement} */
const element = (id) => document.getElementById(id);
const [board, panel, log, search, filter] = ["board", "panel", "log", "search", "filter"].map(element);
const token = new URLSearchParams(location.search).get("token");

/** The section and the markup of each part of the board. @type {Map<string, { node: HTMLElement, markup: string }>} */
const shown = new Map();
/** The buttons whose work is under way, by `identityOf`. @type {Set<string>} */
const busy = new Set();
/** What the panel shows. A request whose answer comes after that has changed is dropped. @type {object | undefined} */
let view;

/** @param {string} path @param {Record<string, string>} query @returns {string} */
const addressOf = (path, query = {}) => `/${path}?${new URLSearchParams({ token, ...query })}`;

/** The checkout, and the service or run, that an element belongs to. @param {Element} node @returns {Record<string, string>} */
function subjectOf(node) {
  const names = ["checkout", "service", "run"];
  return Object.fromEntries(
    names.map((name) => [name, node.closest(`[data-${name}]`)?.dataset[name]]).filter(([, value]) => value),
  );
}

/** Finds a control again after its section was replaced. @param {Element} node @returns {string} */
const identityOf = (node) =>
  `${node.closest("[data-name]")?.dataset.name} ${node.getAttribute("aria-label") ?? node.textContent}`;

/** @param {string} path @param {Record<string, string>} query @param {string} method @returns {Promise<string>} */
async function ask(path, query, method = "GET") {
  const response = await fetch(addressOf(path, query), { method });
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

/** @param {string} text @returns {void} */
function notify(text) {
  const notice = document.createElement("div");
  const dismiss = Object.assign(document.createElement("button"), { textContent: "Dismiss" });
  dismiss.addEventListener("click", () => notice.remove());
  notice.append(Object.assign(document.createElement("span"), { textContent: text }), dismiss);
  element("notices").append(notice);
}

/** Fills in what only the browser knows: the token of a link, and the local time. @param {Element} root @returns {void} */
function complete(root) {
  for (const link of root.querySelectorAll("[data-report]"))
    Object.assign(link, { href: addressOf("report", subjectOf(link)), target: "_blank" });
  for (const time of root.querySelectorAll("time"))
    time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/** @returns {void} */
function decorate() {
  const wanted = filter.value.toLowerCase();
  for (const card of board.querySelectorAll(".card"))
    card.hidden = !card.querySelector(".head > div").textContent.toLowerCase().includes(wanted);
  for (const button of board.querySelectorAll("button"))
    if (busy.has(identityOf(button))) button.setAttribute("aria-disabled", "true");
    else button.removeAttribute("aria-disabled");
}

/** Gives the keyboard's focus back to a control whose section has been replaced. @param {string | undefined} identity @returns {void} */
function refocus(identity) {
  if (board.contains(document.activeElement) || panel.open) return;
  [...board.querySelectorAll("a, button")]
    .find((node) => identityOf(node) === identity)
    ?.focus({ preventScroll: true });
}

/** @param {[string, string][]} parts @returns {void} */
function draw(parts) {
  const focused = board.contains(document.activeElement) ? identityOf(document.activeElement) : undefined;
  const markups = new Map(parts);
  for (const [key, { node, markup }] of shown) if (markups.get(key) !== markup && shown.delete(key)) node.remove();
  for (const [at, [key, markup]] of parts.entries()) {
    if (!shown.has(key)) {
      const node = Object.assign(document.createElement("div"), { innerHTML: markup }).firstElementChild;
      complete(node);
      shown.set(key, { node, markup });
    }
    const { node } = shown.get(key);
    if (board.children[at] !== node) board.insertBefore(node, board.children[at] ?? null);
  }
  decorate();
  if (focused !== undefined) refocus(focused);
}

/** @param {string} title @param {boolean} isLog @returns {void} */
function openPanel(title, isLog) {
  element("title").textContent = title;
  log.hidden = search.hidden = !isLog;
  element("runs").hidden = isLog;
  log.textContent = search.value = element("runs").textContent = "";
  if (!panel.open) panel.showModal();
  (isLog ? search : element("close")).focus();
}

/** Shows a log until the panel shows something else. @param {Record<string, string>} subject @returns {Promise<void>} */
async function followLog(subject) {
  const own = (view = { subject });
  while (view === own) {
    const text = await ask("log", { ...subject, search: search.value }).catch((error) => error.message);
    // A reader who has scrolled up or marked some lines is left in peace.
    const isAtEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 20;
    const isMarked = !getSelection().isCollapsed && log.contains(getSelection().anchorNode);
    if (view === own && log.textContent !== text && (own.hasShown !== true || (isAtEnd && !isMarked))) {
      log.textContent = text;
      log.scrollTop = log.scrollHeight;
    }
    own.hasShown = true;
    await new Promise((resolve) => setTimeout(resolve, LOG_PAUSE_MS));
  }
}

/** @param {HTMLElement} button @returns {Promise<void>} */
async function press(button) {
  const [action, subject, identity] = [button.dataset.do, subjectOf(button), identityOf(button)];
  const { name } = button.closest("[data-name]").dataset;
  if (board.contains(button)) panel.dataset.opener = identity;
  if (action === "log") {
    openPanel(`${subject.service ?? `Run ${subject.run}`} in ${name}`, true);
    return followLog(subject);
  }
  if (action === "runs") {
    const own = (view = {});
    openPanel(`Runs of ${name}`, false);
    Object.assign(element("runs").dataset, { checkout: subject.checkout, name });
    const markup = await ask("runs", subject).catch((error) => void (element("runs").textContent = error.message));
    if (view === own && markup !== undefined) complete(Object.assign(element("runs"), { innerHTML: markup }));
    return;
  }
  if (busy.has(identity)) return;
  busy.add(identity);
  decorate();
  await ask(action, subject, "POST").catch((error) => notify(`${button.getAttribute("aria-label")}: ${error.message}`));
  busy.delete(identity);
  decorate();
}

document.addEventListener("click", ({ target }) => target.dataset?.do && press(target));
document.addEventListener("keydown", (event) => {
  // In a search field, the browser would only clear the text.
  if (event.key === "Escape" && panel.open) panel.close();
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  (panel.open ? search : filter).focus();
});
filter.addEventListener("input", decorate);
search.addEventListener("input", () => view?.subject && followLog(view.subject));
element("close").addEventListener("click", () => panel.close());
panel.addEventListener("close", () => {
  view = undefined;
  refocus(panel.dataset.opener);
});

/** @type {EventSource | undefined} */
let events;

/** A tab that nobody looks at costs nothing, and holds none of the browser's few connections. @returns {void} */
function connect() {
  events?.close();
  if (document.hidden) return;
  events = new EventSource(addressOf("events"));
  events.addEventListener("message", ({ data }) => {
    const { summary, parts, error } = JSON.parse(data);
    element("summary").textContent = error ?? summary;
    board.style.opacity = error === undefined ? "" : "0.45";
    if (error === undefined) draw(parts);
  });
  events.addEventListener("error", () => {
    element("summary").textContent =
      "Not connected, so this is out of date. Run nixfied ui again, and open its address.";
    board.style.opacity = "0.45";
  });
}

document.addEventListener("visibilitychange", connect);
connect();
