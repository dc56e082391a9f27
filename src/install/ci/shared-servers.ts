// The jobs of `ci` take turns on one set of servers, so the servers of each must fit those of the jobs before it.
import { kindOfServer, pairsOf } from "../containers/pairs.js";
import { serverArguments, type ClassifiedContainer } from "../containers/roles.js";
import { loginOf, type Login } from "../servers/logins.js";
import { isWork } from "../steps/kinds.js";
import type { Piece } from "../steps/pieces.js";
import { keyOf } from "../steps/step.js";
import type { JobReading } from "./read-job.js";

function loginIn(container: ClassifiedContainer): Login {
  const { known } = container;
  return known ? loginOf(container, known.preset, serverArguments(container, known) ?? [], false) : {};
}

/** PostgreSQL can have a second user, and takes any password if it has none. */
function takesLoginOf(server: ClassifiedContainer, twin: ClassifiedContainer): boolean {
  const [ours, theirs] = [loginIn(server), loginIn(twin)];
  const preset = server.known?.preset;
  const isSameUser = (ours.user ?? preset) === (theirs.user ?? preset);
  if (isSameUser && ours.secret === theirs.secret) return true;
  return preset === "postgres" && (!isSameUser || ours.secret === "" || theirs.secret === "");
}

const startedBy = ({ pieces }: JobReading): Piece[] => pieces.filter((piece) => isWork(piece) && piece.isBackground);

export class SharedServers {
  /** One container for each server or application of any job. */
  readonly containers: ClassifiedContainer[] = [];
  /** For each container of a later job, the earlier one that stands for it. */
  readonly twins = new Map<ClassifiedContainer, ClassifiedContainer>();
  private readonly owners = new Map<ClassifiedContainer, JobReading>();
  private readonly jobs: JobReading[] = [];

  /** Finds the job that this one cannot share the servers with, and says why. */
  conflictOf(reading: JobReading): { rival: JobReading; cause: string } | undefined {
    const pairs = pairsOf(reading.containers, this.containers);
    for (const container of reading.containers) {
      const twin = pairs.get(container);
      const ports = container.ports.flatMap(({ published }) => published ?? []);
      const holder = this.containers.find(
        (other) => other !== twin && other.ports.some(({ published }) => ports.includes(published ?? 0)),
      );
      if (holder !== undefined)
        return {
          rival: this.owners.get(holder) as JobReading,
          cause: `${container.image} and ${holder.image} have the same port`,
        };
      if (twin !== undefined && !takesLoginOf(twin, container))
        return { rival: this.owners.get(twin) as JobReading, cause: `its ${container.name} has another login` };
    }
    // Two jobs that start the application in different ways would both want its usual port.
    const own = startedBy(reading).map(keyOf);
    const differs = (other: JobReading): boolean =>
      startedBy(other).length > 0 && own.some((key) => !startedBy(other).map(keyOf).includes(key));
    const rival = this.jobs.find(differs);
    return rival && { rival, cause: "it starts the application in another way" };
  }

  add(reading: JobReading): void {
    const pairs = pairsOf(reading.containers, this.containers);
    this.jobs.push(reading);
    for (const container of reading.containers) {
      const twin = pairs.get(container);
      if (twin !== undefined) {
        this.twins.set(container, twin);
        continue;
      }
      // One job's `db` may be PostgreSQL, and another's MySQL.
      if (this.containers.some(({ name }) => name === container.name)) container.name += `-${kindOfServer(container)}`;
      this.containers.push(container);
      this.owners.set(container, reading);
    }
  }
}
