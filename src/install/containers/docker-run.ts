import { expandValue, type Values } from "../files/values.js";
import { flagValues } from "../shell/words.js";
import { newContainer, parsePorts, type Container } from "./container.js";
import { imageName } from "./known-images.js";

/** The flags of `docker run` and of Compose's commands that take no value. */
const SWITCH =
  /^(-[ditTqPV]+|--(detach|rm|init|privileged|interactive|tty|no-\w[\w-]*|build|wait|quiet[\w-]*|service-ports|use-aliases|force-recreate|remove-orphans|abort-on-[\w-]+|renew-anon-volumes|compatibility|verbose))$/;

/** The index of the first word that is neither a flag nor a flag's value. */
export function firstOperand(words: string[]): number {
  let at = 0;
  while (words[at]?.startsWith("-")) at += SWITCH.test(words[at] as string) || words[at]?.includes("=") ? 1 : 2;
  return at;
}

/** The variables that `-e` flags give a container. `scope` holds those of the shell that runs the command. */
export function flagVariables(flags: string[], scope: Values): Values {
  const pairs = flagValues(flags, "-e", "--env").map((pair) => pair.split(/=(.*)/s));
  return new Map(pairs.map(([name = "", text = `$${name}`]) => [name, expandValue(text, scope)]));
}

/** Returns the container that `docker run` starts with these arguments, or undefined if they name no image. */
export function containerOfRun(file: string, args: string[], scope: Values): Container | undefined {
  const at = firstOperand(args);
  const flags = args.slice(0, at);
  const [image, ...command] = args.slice(at).map((word) => expandValue(word, scope).text);
  if (!image) return undefined;
  return newContainer(flagValues(flags, "--name")[0] ?? (imageName(image).split("/").at(-1) as string), file, {
    image,
    platform: flagValues(flags, "--platform").map((word) => expandValue(word, scope).text)[0],
    command: command.length > 0 ? command : undefined,
    environment: flagVariables(flags, scope),
    ports: flagValues(flags, "-p", "--publish").flatMap((port) => parsePorts(expandValue(port, scope).text)),
  });
}
