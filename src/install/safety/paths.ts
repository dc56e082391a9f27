import { existsSync } from "node:fs";
import { join, posix, relative, resolve } from "node:path";
import { isInside, realPathOf } from "../../host/files.js";
import type { Repository } from "../files/repository.js";

// A script is read without running it, so some values are stand-ins. They are private-use characters, which no real
// path has and which survive being parsed again, as in `bash -c "cd $PWD"`.
/** Text that cannot be known before the script runs. */
export const UNKNOWN = "\uE000";
/** The id of a process that the script itself has started. */
export const OWN_PROCESS = "\uE001";
export const HOME = "/\uE002";
/** The run's temporary folder. */
export const TEMPORARY = "/\uE003";
/** The top of the checkout or of its copy. The checkout's real path would lead out of a copy. */
export const TOP = "/\uE004";

const DEVICE = /^\/dev\/(null|zero|tty|u?random|std(in|out|err)|fd\/\d+|(tcp|udp)\/(localhost|127\.0\.0\.1)\/.*)$/;
/** A URL is no path, and a path may be attached to its flag, as in `-C/opt`. */
const URL_OR_SHORT_FLAG = /\b\w+:\/\/\S*|^-[a-zA-Z](?=[/.])/g;
const SYSTEM_FOLDER = /^\/(home|Users|root|etc|usr|var|opt|srv|mnt|media|tmp|run|github|builds)(\/|$)/;

/** Where a path leads. `scratch` is a device such as /dev/null, or the run's temporary folder. */
export type Place = { is: "project"; path: string } | { is: "scratch" | "outside" | "unknown" };

/** The stand-in for a folder that is given relative to the project. */
export function folderAt({ root, top }: Repository, folder: string): string {
  return posix.join(TOP, relative(resolve(root, top), resolve(root, folder)));
}

export const pathFrom = (folder: string, path: string): string =>
  path.startsWith(UNKNOWN) || (folder.startsWith(UNKNOWN) && !path.startsWith("/"))
    ? UNKNOWN
    : posix.resolve("/", folder, path);

/** Whether a symbolic link on the way leads out of the repository. A copy keeps such links. */
function isLinkedOutside({ root, top }: Repository, path: string): boolean {
  return !isInside(realPathOf(resolve(root, path)), realPathOf(resolve(root, top)));
}

/** Says where `path` leads for a command that runs in `folder`. A path in the project comes back relative to it. */
export function placeOf(repository: Repository, folder: string, path: string): Place {
  const whole = pathFrom(folder, path);
  if (whole === UNKNOWN) return { is: "unknown" };
  if (DEVICE.test(whole) || `${whole}/`.startsWith(`${TEMPORARY}/`)) return { is: "scratch" };
  if (!`${whole}/`.startsWith(`${TOP}/`)) return { is: "outside" };
  return { is: "project", path: repository.path(join(repository.top, whole.slice(TOP.length))) };
}

/** As `placeOf`, for a path that is written to, where it matters what a link points at. */
export function placeWritten(repository: Repository, folder: string, path: string): Place {
  const place = placeOf(repository, folder, path);
  return place.is === "project" && isLinkedOutside(repository, place.path) ? { is: "outside" } : place;
}

/**
 * Finds what may be paths in the arguments of a program whose arguments are not known, also inside a text such as
 * `rmtree('/srv/data')`. A word such as `/api/users` is taken for a path only if its first folder exists.
 */
export function pathsAmong(args: string[]): string[] {
  const words = args.flatMap((arg) => arg.replace(URL_OR_SHORT_FLAG, "").split(/[\s'"`=,:;()[\]]+/));
  return words.flatMap((word) => {
    if (/^(~(\/|$)|(os\.|Path\.)?(homedir|expanduser)$|Path\.home$|process\.env\.HOME$)/.test(word)) return HOME;
    if (!word.startsWith("/")) return word.split("/").includes("..") ? word : [];
    const [first] = /^\/[^/.][^/]*/.exec(word) ?? [];
    const isPath =
      first !== undefined && ([HOME, TOP].includes(first) || SYSTEM_FOLDER.test(word) || existsSync(first));
    return isPath && !/^(\/usr)?\/bin\//.test(word) ? word : [];
  });
}
