import { defineParameterType } from "@cucumber/cucumber";
import { ensure } from "../support/ensure.js";
import type { NixfiedWorld } from "../world.js";

const QUOTED = /"(?:[^"\\]|\\.)*"/.source;

const unquote = (quoted: string): string => quoted.slice(1, -1).replaceAll('\\"', '"');

function define(name: string, regexp: RegExp, convert: (text: string, world: NixfiedWorld) => unknown): void {
  defineParameterType({
    name,
    regexp,
    useForSnippets: false,
    transformer(this: NixfiedWorld, text: string) {
      return convert(text, this);
    },
  });
}

define("code", /`[^`]*`/, (text) => text.slice(1, -1));
define("text", new RegExp(QUOTED), (text, world) => world.expand(unquote(text)));
// Matches a list such as "a", "b" and "c".
define("texts", new RegExp(`${QUOTED}(?:(?:, | and )${QUOTED})*`), (text, world) =>
  (text.match(new RegExp(QUOTED, "g")) ?? []).map((quoted) => world.expand(unquote(quoted))),
);
define("port", /\{\{[^}]+\}\}|\d+/, (text, world) => Number(world.expand(text)));
define("stream", /stdout|stderr|the output/, (text) => text.replace("the ", ""));
define("level", /INFO|WARN|ERROR|OK|SKIP/, (text) => text);
define("signal", /SIG[A-Z0-9]+/, (text) => text);
define("times", /once|twice|\d+ times/, (text) => ({ once: 1, twice: 2 })[text] ?? parseInt(text, 10));
define("background", /the background command(?: "[^"]+")?/, (text, world) => {
  const command = world.background.get(text.split('"')[1] ?? "");
  ensure(command, `${text} was not started`);
  return command;
});
