import type { ListedCheckout } from "./reasons.js";

const STYLE = `:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 46rem; margin: 3rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .45rem 1rem .45rem 0; border-bottom: 1px solid #8884; overflow-wrap: anywhere }
code { font-size: .9em } .down { opacity: .65 }`;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const urlOf = ({ host }: ListedCheckout, port: number): string => `http://${host}:${port}`;

/** The page that a browser gets in place of a checkout's. Its links keep the path that was asked for. */
export function listPage(reason: string, checkouts: ListedCheckout[], port: number, path: string): string {
  const rows = checkouts.map((checkout) => {
    const url = urlOf(checkout, port);
    const address = checkout.isUp ? `<a href="${escaped(url + path)}">${escaped(url)}</a>` : "not up";
    const cells = [escaped(checkout.name), address, `<code>${escaped(checkout.path)}</code>`];
    return `<tr${checkout.isUp ? "" : ' class="down"'}><td>${cells.join("<td>")}`;
  });
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Checkouts on port ${port}</title><style>${STYLE}</style>
<h1>Checkouts on port ${port}</h1>
<p>${escaped(reason).replace(/`([^`]+)`/g, "<code>$1</code>")}</p>
<table><tr><th>Checkout<th>Address<th>Folder
${rows.join("\n")}
</table></html>
`;
}

/** The same for a client that is no browser. */
export function listText(reason: string, checkouts: ListedCheckout[], port: number): string {
  const lines = checkouts.map((checkout) => `  ${urlOf(checkout, port)}  ${checkout.isUp ? "up" : "not up"}\n`);
  return `${reason}\n${lines.join("")}`;
}
