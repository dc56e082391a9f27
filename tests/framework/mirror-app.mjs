// Usage: mirror-app.mjs <usual port>. An application for the suites in `suites`, which mostly says what it was sent.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { sendMail } from "../../fixtures/shop/mail.mjs";

const usualAddress = `http://localhost:${process.argv[2]}`;
let count = 0;

async function mirror(request) {
  const bytes = await buffer(request);
  const { method, url, headers } = request;
  const form = await new Response(bytes, { headers }).formData().catch(() => []);
  const fields = {};
  for (const [name, value] of form)
    fields[name] = typeof value === "string" ? value : `${value.name} ${value.type} ${(await value.text()).trim()}`;
  return JSON.stringify({ method, url, headers, fields, body: bytes.toString(), port: request.socket.localPort });
}

async function answer(request, response) {
  const { pathname, searchParams } = new URL(`http://app${request.url}`);
  const query = Object.fromEntries(
    [...searchParams].map(([name, value]) => [name, value.replaceAll("USUAL", usualAddress)]),
  );
  console.log(`served ${request.url}`);
  if (query.cookie) response.setHeader("set-cookie", query.cookie);
  if (pathname === "/mail") await sendMail(query.to, "News", query.text);
  if (pathname === "/go") return response.writeHead(Number(query.status ?? 302), { location: query.to }).end();
  if (pathname === "/count") return response.end(`count ${++count}`);
  if (pathname === "/hang" && count++ > 0) return;
  if (pathname === "/zipped") return response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("unzipped"));
  if (pathname === "/page")
    return response.writeHead(200, { "content-type": "text/html" }).end(`<input name="csrf" value="@a &b=c">`);
  response.writeHead(200, { "content-type": "application/json" }).end(await mirror(request));
}

for (const port of [process.env.PORT, process.env.ADMIN_PORT]) createServer(answer).listen(port, "127.0.0.1");
console.log("started");
