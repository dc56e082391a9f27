import { describeGap, LogFollower } from "../../host/logs/bounded-log.js";
import type { OutputSink, RunObserver } from "../observer.js";
import { serviceLogOf, type SlotContext } from "../state/paths.js";

/** Shows what services add to their logs from now on. Each gets a turn, so that a noisy one hides no other. */
export class FollowedLogs {
  private readonly logs: { follower: LogFollower; sink: OutputSink }[];

  constructor(context: SlotContext, services: string[], observer: RunObserver) {
    this.logs = services.map((name) => {
      const sink = observer.output(name, false);
      const follower = new LogFollower(serviceLogOf(context, name), "end", (leastBytes) => {
        sink.flush();
        observer.note("WARN", describeGap(name, leastBytes));
      });
      return { follower, sink };
    });
  }

  /** Shows the next part of each log. Returns false if none had anything new. */
  async showNext(): Promise<boolean> {
    let hasShown = false;
    for (const { follower, sink } of this.logs) {
      const bytes = follower.next();
      hasShown ||= bytes !== undefined;
      if (bytes !== undefined) await sink.stdout(bytes);
    }
    return hasShown;
  }

  close(): void {
    for (const { follower, sink } of this.logs) {
      follower.close();
      sink.flush();
    }
  }
}
