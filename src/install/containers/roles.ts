import { PLATFORM } from "../../model/platform.js";
import { basename } from "node:path";
import { interpolate } from "../../kernel/variables/interpolate.js";
import { presets } from "../../presets/index.js";
import type { Repository } from "../files/repository.js";
import { textsIn } from "../files/values.js";
import { commandsIn } from "../shell/syntax.js";
import { inlineScript } from "../shell/words.js";
import type { Container } from "./container.js";
import { readDockerfile, type Dockerfile } from "./dockerfile.js";
import { derivedImage, imageName, knownImage, type KnownImage } from "./known-images.js";

/** A container, with its role in the project and what is known about its image. */
export interface ClassifiedContainer extends Container {
  /**
   * A `tool` is for people, such as an admin page. An `application` runs the project's own code. A `job` does its work
   * and ends.
   */
  role: "server" | "tool" | "application" | "job";
  /** True if it runs the project's code or a server's client, so that its command can run on this machine instead. */
  canRunOnHost: boolean;
  known?: KnownImage;
  dockerfile?: Dockerfile;
  /** The entry point followed by the command, as far as the compose file, CI job or Dockerfile states them. */
  words: string[];
}

const TOOL =
  /adminer|pgadmin|phpmyadmin|pgweb|pghero|cloudbeaver|dbgate|express$|commander|insight|kibana|dashboard|console|studio|[-_/]ui$|grafana|prometheus|jaeger|zipkin|otel|opentelemetry|exporter|flower|portainer|dozzle|traefik|certbot|swagger|akhq|kafdrop|ngrok|watchtower/;
const RUNTIME =
  /^(node|oven\/bun|denoland\/deno|python|astral-sh\/uv|golang|rust|ruby|elixir|hexpm\/.*|php|composer|maven|gradle|openjdk|eclipse-temurin|amazoncorretto|alpine|debian|ubuntu|busybox|scratch|distroless\/.*|(vscode\/)?devcontainers\/.*|dotnet\/.*|playwright)$/;
const JOB =
  /(^|[-_. /:])(migrat\w*|init|setup|seeds?|bootstrap|prestart|wait\w*|create-?_?buckets?|tests?|e2e)($|[-_. /:])/i;
const TESTS = /(^|[ /])(test(:\S+)?|jest|mocha|pytest|rspec|phpunit)( |$)/;
/** The programs and modes in a preset's image that are not its server, and that the preset cannot stand in for. */
const OTHER_SERVER =
  /(^|[\s/])((redis|valkey)-sentinel|mongos|mysqlrouter|clickhouse-keeper|--sentinel|--cluster-enabled yes)(\s|$)/;
const SERVER_WORDS = /^(server|mongod|mysqld|node|.*entrypoint.*|run\.sh|redis-stack-server)$/;

/** The simple commands that a container runs. In a `sh -c` script, the container's variables are expanded first. */
export function commandsOf({ words, environment }: Pick<ClassifiedContainer, "words" | "environment">): string[][] {
  const script = inlineScript(words);
  return script === undefined ? [words] : commandsIn(interpolate(script, textsIn(environment), () => "") ?? script);
}

/** The arguments that a container passes to its server. Undefined if it runs another program, such as a client. */
export function serverArguments(
  classified: Pick<ClassifiedContainer, "words" | "environment">,
  known: KnownImage,
): string[] | undefined {
  const { words } = classified;
  if (/^$|^-|\.conf$/.test(words[0] ?? "")) return words;
  const isServer = (word: string): boolean =>
    presets[known.preset].server.names.includes(basename(word)) || SERVER_WORDS.test(basename(word));
  const command = commandsOf(classified).findLast(([program = ""]) => isServer(program));
  return command?.filter((_, at) => !command.slice(0, at + 1).every(isServer));
}

function wordsOf({ entrypoint, command }: Container, dockerfile: Dockerfile | undefined): string[] {
  if (entrypoint !== undefined) return [...entrypoint, ...(command ?? [])];
  const own = command ?? dockerfile?.command ?? [];
  // An entry point such as `docker-entrypoint.sh` or `tini` only wraps the command, so it is left out.
  const isWrapper = own.length > 0 && /entrypoint|tini|dumb-init/.test(dockerfile?.entrypoint?.join(" ") ?? "");
  return [...((!isWrapper && dockerfile?.entrypoint) || []), ...own];
}

function runsTheProject(repository: Repository, container: Container, dockerfile: Dockerfile | undefined): boolean {
  const hasSource = container.mounts.some(({ path }) => path !== undefined && repository.contains(path));
  if (container.build === undefined) return hasSource && RUNTIME.test(imageName(container.image ?? ""));
  if (dockerfile === undefined || dockerfile.hasBuiltFiles) return true;
  const known = knownImage(dockerfile.base);
  if (known !== undefined) return known.preset === "nginx";
  const copiesAll = dockerfile.copies.some(({ path }) => path === container.build?.context);
  if (!RUNTIME.test(imageName(dockerfile.base))) return copiesAll;
  return hasSource || dockerfile.copies.length > 0 || (dockerfile.command ?? dockerfile.entrypoint) === undefined;
}

/** Assigns a role to each container of one compose project or CI job. */
export function withRoles(repository: Repository, containers: Container[]): ClassifiedContainer[] {
  const builders = new Map(containers.flatMap(({ image, build }) => (image && build ? [[image, build]] : [])));
  return containers.map((given): ClassifiedContainer => {
    const container = { ...given, build: given.build ?? builders.get(given.image ?? "") };
    const dockerfile = readDockerfile(repository, container.build);
    const image = container.build ? dockerfile?.base : container.image;
    const isProject = runsTheProject(repository, container, dockerfile);
    const words = wordsOf(container, dockerfile);
    const isOtherServer = image === undefined || isProject || OTHER_SERVER.test(words.join(" "));
    const known = isOtherServer ? undefined : (knownImage(image) ?? derivedImage(image, container));
    // A platform that comes from a variable of the build, such as BUILDPLATFORM, is the engine's own.
    const platform = [container.platform, dockerfile?.platform].find((text) => PLATFORM.test(text ?? ""));
    const classified = { ...container, image, platform, known, dockerfile, words };
    const isAwaited = containers.some(({ dependsOn }) => /completed/.test(dependsOn.get(container.name) ?? ""));
    const isPublished = container.ports.some(({ published }) => published !== undefined);
    if (known !== undefined) {
      const isServer = !isAwaited && (isPublished || serverArguments(classified, known) !== undefined);
      return {
        ...classified,
        role: !isServer ? "job" : known.preset === "nginx" ? "tool" : "server",
        canRunOnHost: !isServer && container.build === undefined,
      };
    }
    const hasJobName = JOB.test(container.name) && (isProject || classified.words.length > 0);
    const isClient = /^(minio\/mc|amazon\/aws-cli|flyway\/|migrate\/|liquibase|.*dbmate)/.test(imageName(image ?? ""));
    const isTest = isProject && TESTS.test(commandsOf(classified).at(-1)?.join(" ") ?? "");
    const isJob = isAwaited || (container.ports.length === 0 && (hasJobName || isClient || isTest));
    const isTool = TOOL.test(imageName(image ?? ""));
    return {
      ...classified,
      role: isJob ? "job" : isProject ? "application" : isTool ? "tool" : "server",
      canRunOnHost: isProject,
    };
  });
}
