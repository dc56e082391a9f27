import { expect, test } from "vitest";
import { z } from "zod";
import { presets } from "./index.js";
import type { Instance, Preset } from "./preset.js";

const PASSWORD = "5ec2e7".repeat(8);

function instanceOf(name: string, preset: Preset): Instance<unknown> {
  const address = {
    host: "127.0.0.1",
    port: Object.values(preset.endpoints)[0] as number,
    password: PASSWORD,
    url: null,
  };
  const needs = [{ ...address, name: "reth", preset: "reth", url: `https://node.invalid/${PASSWORD}` }];
  const folders = { dir: "/service", dataDir: "/service/data", projectRoot: "/project" };
  const settings = preset.settings(z).parse({});
  return {
    ...address,
    ...folders,
    name,
    settings,
    secret: PASSWORD,
    needs,
    ports: preset.endpoints,
    slotPorts: {},
    isExternal: false,
    throwaway: false,
  };
}

test.each(Object.entries<Preset>(presets))(
  "%s's container serves every endpoint, with no secret in its arguments",
  async (name, preset) => {
    const plan = await preset.container(instanceOf(name, preset));
    const words = [...(plan.entrypoint ?? []), ...(plan.command ?? [])];
    if (plan.hostNetwork) expect(words).toContain("127.0.0.1");
    else expect(Object.keys(plan.ports)).toEqual(Object.keys(preset.endpoints));
    expect(words.join(" ")).not.toContain(PASSWORD);
    const open = await preset.container({ ...instanceOf(name, preset), password: "", secret: "" });
    if (preset.authenticated && !preset.setsLogin) expect([plan.env, plan.files]).not.toEqual([open.env, open.files]);
  },
);
