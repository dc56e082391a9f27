import { usageError } from "../../model/errors.js";
import { unknownChoice } from "../introspect/choices.js";
import { describe } from "../introspect/describe.js";
import { graph } from "../introspect/graph.js";
import { artifacts, listing } from "../introspect/listings.js";
import { declaredNames, findNode, readGraph } from "../introspect/nodes.js";
import { why } from "../introspect/why.js";
import type { Handler, Invocation } from "../invocation.js";
import type { OptionName } from "../table/options.js";

interface Query {
  operands: string[];
  /** An alternative, shorter list of operands, such as `why <task>` besides `why <workflow> <unit>`. */
  shortForm?: string[];
  /** The flag that only this query takes. */
  flag?: OptionName;
  answer(invocation: Invocation, operands: string[]): Promise<void>;
}

async function model(invocation: Invocation): Promise<void> {
  invocation.terminal.json((await invocation.loader.assets()).model);
}

const QUERIES = new Map<string, Query>([
  ["model", { operands: [], answer: model }],
  ["tasks", { operands: [], answer: listing("tasks") }],
  ["workflows", { operands: [], answer: listing("workflows") }],
  ["services", { operands: [], answer: listing("services") }],
  ["graph", { operands: ["<workflow>"], flag: "format", answer: graph }],
  ["why", { operands: ["<workflow>", "<unit>"], shortForm: ["<task>"], flag: "exclude-services", answer: why }],
  ["artifacts", { operands: ["[<name>]"], answer: artifacts }],
]);

const usagesOf = (name: string, { operands, shortForm }: Query): string[] =>
  [operands, ...(shortForm ? [shortForm] : [])].map((words) => [name, ...words].join(" "));

async function queryOfId(invocation: Invocation, typed: string): Promise<Query> {
  const whole = await readGraph(invocation);
  const node = findNode(whole, await invocation.loader.assets(), typed);
  if (node !== undefined) return { operands: [], answer: () => describe(invocation, whole, node) };
  const valid = [
    ...[...QUERIES].flatMap(([name, query]) => usagesOf(name, query)),
    "<the id of a task, workflow or service>",
  ];
  throw usageError(...unknownChoice("query", typed, valid, declaredNames(whole)));
}

export const introspect: Handler = async (invocation) => {
  const [name = "", ...operands] = invocation.operands;
  const query = QUERIES.get(name) ?? (await queryOfId(invocation, name));
  const required = (query.shortForm ?? query.operands).filter((operand) => operand.startsWith("<"));
  if (operands.length < required.length || operands.length > query.operands.length)
    throw usageError(`Usage: nixfied introspect ${usagesOf(name, query).join(", or ")}`);
  for (const [owner, { flag }] of QUERIES) {
    if (flag !== undefined && flag !== query.flag && invocation.args.has(flag))
      throw usageError(`--${flag} goes with \`introspect ${owner}\` only`);
  }
  await query.answer(invocation, operands);
  return 0;
};
