/** What a `When` step fetches, and a `Then` step checks. */
export type Subject = "response" | "rows" | "reply";

const SHOWN_EXCHANGES = 3;

/**
 * What a scenario has asked its services, and what they answered. It is kept apart from the World, whose subclasses may
 * use any name for their own state.
 */
class Seen {
  /** The latest exchanges in words, for the report of a failure. */
  readonly exchanges: string[] = [];
  /** Counts the requests and commands that may have had an effect, such as sending a mail. */
  requests = 0;
  /** The text of the latest response or mail. */
  latest: { what: string; text: string } | undefined;
  private readonly repeats = new Map<Subject, () => Promise<void>>();
  private readonly turns = new Map<Subject, object>();

  note(exchange: string): void {
    if (this.exchanges.at(-1) !== exchange && this.exchanges.push(exchange) > SHOWN_EXCHANGES) this.exchanges.shift();
  }

  /** Fetches a subject, and remembers how. An answer that comes after a later one was asked for is dropped. */
  fetch<Answer>(subject: Subject, ask: () => Promise<Answer>, keep: (answer: Answer) => void): Promise<void> {
    const repeat = async (): Promise<void> => {
      const turn = {};
      this.turns.set(subject, turn);
      const answer = await ask();
      if (this.turns.get(subject) === turn) keep(answer);
    };
    this.repeats.set(subject, repeat);
    return repeat();
  }

  async repeat(subject: Subject): Promise<void> {
    await this.repeats.get(subject)?.();
  }
}

/** Gives each scenario a value of its own, made when it is first needed. */
export function perScenario<Value, Scenario extends object = object>(
  make: (world: Scenario) => Value,
): (world: Scenario) => Value {
  const values = new WeakMap<Scenario, Value>();
  return (world) => values.get(world) ?? (values.set(world, make(world)).get(world) as Value);
}

export const seenBy = perScenario(() => new Seen());
