// What the presets of S3 servers have in common.
import type { z } from "zod";
import type { Connect, Instance, Preset, Zod } from "../preset.js";
import { callS3, S3_REGION } from "../protocols/s3.js";
import { loginFor, urlFor } from "../urls.js";

export interface S3Settings {
  user: string;
  password: string | null;
  buckets: string[];
  args: string[];
}

type S3 = Instance<S3Settings>;

const MARKER_BUCKET = "nixfied-markers";
const NOT_FOUND = 404;
const ALREADY_THERE = 409;

export const bucketsSetting = (zod: Zod): z.ZodDefault<z.ZodArray<z.ZodString>> =>
  zod
    .array(zod.string().regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, "must be a bucket's name, such as uploads"))
    .default([])
    .describe("Buckets to create.");

const ask = (instance: S3, connect: Connect, method: string, path: string, tolerated?: number): Promise<string> =>
  callS3(connect, instance, { method, path, user: instance.settings.user, tolerated });

const url = (instance: S3): string => new URL(urlFor("http", instance)).origin;

export function s3Variables(instance: S3): Record<string, string> {
  const { user, password } = loginFor(instance, { user: instance.settings.user, database: "" });
  const keys = password !== "" && { AWS_ACCESS_KEY_ID: user, AWS_SECRET_ACCESS_KEY: password };
  return { AWS_ENDPOINT_URL_S3: url(instance), AWS_REGION: S3_REGION, ...keys };
}

export const s3Parts: Pick<Preset<S3Settings>, "url" | "check" | "setUp" | "holdsData" | "markers"> = {
  url,
  check: (instance, connect) => ask(instance, connect, "GET", "/").then(() => "listed its buckets"),
  async setUp(instance, { connect }) {
    for (const bucket of instance.settings.buckets) await ask(instance, connect, "PUT", `/${bucket}`, ALREADY_THERE);
  },
  holdsData: true,
  markers: {
    isVisible: true,
    async store(instance, connect, marker) {
      await ask(instance, connect, "PUT", `/${MARKER_BUCKET}`, ALREADY_THERE);
      await ask(instance, connect, "PUT", `/${MARKER_BUCKET}/${Buffer.from(marker).toString("hex")}`);
    },
    async list(instance, connect) {
      const listing = await ask(instance, connect, "GET", `/${MARKER_BUCKET}`, NOT_FOUND);
      return [...listing.matchAll(/<Key>([0-9a-f]+)<\/Key>/g)].map(([, key = ""]) =>
        Buffer.from(key, "hex").toString(),
      );
    },
  },
};
