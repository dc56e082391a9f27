@shards
Feature: Split work over machines
  `--shard K/N` runs one share of a workflow or of test-isolation. `merge-shards` makes one verdict of the summaries.

  Background:
    Given a workflow "workflow.ci" with the units:
      | unit  | needs | command          |
      | build |       |                  |
      | e2e   | build |                  |
      | smoke | build |                  |
      | lint  |       | test ! -e broken |
      | docs  |       |                  |

  Scenario: Branches are split until there is work for every shard
    Given a workflow "workflow.check" with the units:
      | unit | needs |
      | a    |       |
      | a1   | a     |
      | a2   | a     |
      | b    |       |
      | b1   | b     |
      | b2   | b     |
    When I run `check --shard 4/4 --json`
    Then the JSON has:
      | units.length | 2 |

  Scenario: Each branch runs whole in one shard, and the merge passes
    Given I have run the shell command `for k in 1 2; do nixfied ci --shard $k/2 --json > {{tmp}}/$k.json; done`
    Then the JSON file "{{tmp}}/1.json" has:
      | units[*].name | ["build", "e2e", "smoke"] |
      | shard.index   | 1                         |
    And the tasks "build", "e2e", "smoke", "lint" and "docs" ran once
    Given I have run the shell command `cp {{tmp}}/1.json {{tmp}}/copy.json`
    When I run `merge-shards {{tmp}}/2.json {{tmp}}/1.json {{tmp}}/copy.json --json`
    Then the exit code is 0
    And the JSON has:
      | ok                     | true |
      | units.length           | 5    |
      | units[name=lint].shard | 2    |
    And the JSON has:
      | status          | passed      |
      | target          | workflow.ci |
      | shards[*].index | [1, 2]      |

  Scenario: Where a shard would stand idle, a branch is cut, and what its ends need runs in both
    When I run `ci --shard 2/4 --dry-run --json`
    Then the JSON has:
      | units[*].name | ["build", "smoke"] |

  Scenario: Pre-run and post-run tasks run in every shard that has work
    Given the tasks:
      | task         |
      | task.install |
    And the workflow "workflow.ci" has `"preRun": { "tasks": ["task.install"] }`
    And I have run `ci --shard 1/5`
    And I have run `ci --shard 4/5`
    And I have run `ci --shard 5/5`
    Then the task "task.install" ran twice

  Scenario: A missing shard fails the merge, which needs no project
    Given I have run `CI_ARTIFACTS_DIR={{tmp}}/artifacts/one ci --shard 1/3`
    And I have run `CI_ARTIFACTS_DIR={{tmp}}/artifacts/three ci --shard 3/3`
    And I work in the folder "{{tmp}}"
    When I run `merge-shards artifacts --json`
    Then the exit code is 1
    And an ERROR line names "2/3" and "missing"
    And the JSON has:
      | missing | [2] |

  Scenario: A failed shard fails the merge
    Given a file "broken" with "yes"
    And I have run the shell command `for k in 1 2; do nixfied ci --shard $k/2 --json > {{tmp}}/$k.json || true; done`
    When I run `merge-shards {{tmp}}`
    Then the exit code is 1
    And an ERROR line names "lint" and "shard 2"

  Scenario: Shards of different declarations do not merge
    Given I have run `CI_ARTIFACTS_DIR={{tmp}}/one ci --shard 1/2`
    And the declaration has `"env": { "CHANGED": "yes" }`
    And I have run `CI_ARTIFACTS_DIR={{tmp}}/two ci --shard 2/2`
    When I run `merge-shards {{tmp}}`
    Then the exit code is 1
    And an ERROR line names "another declaration"

  Scenario: The merge names each summary that does not fit, and each unit that no shard ran
    Given I have run the shell script:
      """
      nixfied ci --shard 1/1 --json > {{tmp}}/whole
      cd {{tmp}}; mkdir odd
      node -e 'const whole = JSON.parse(fs.readFileSync("whole", "utf8"));
        const save = (file, change) => fs.writeFileSync(file, JSON.stringify({ ...whole, runId: file, ...change }));
        save("odd/a.json", {});
        save("odd/b.json", { target: "workflow.other" });
        save("odd/c.json", { shard: { ...whole.shard, count: 2 } });
        save("odd/d.json", { shard: { ...whole.shard, of: ["lint"] } });
        save("short.json", { units: whole.units.filter(({ name }) => name !== "docs") });
        save("stopped.json", { status: "canceled" });'
      """
    When I run `merge-shards {{tmp}}/odd`
    Then the exit code is 1
    And an ERROR line names "b.json" and "ran workflow.other"
    And an ERROR line names "c.json" and "one of 2 shards"
    And an ERROR line names "d.json" and "other units"
    And an ERROR line names "shard 1/1 is there twice", "a.json and {{tmp}}/odd/b.json"
    When I run `merge-shards {{tmp}}/short.json`
    Then the exit code is 1
    And an ERROR line names "no shard ran docs."
    When I run `merge-shards {{tmp}}/stopped.json`
    Then the exit code is 1

  Scenario: A merge of no summaries fails
    When I run `merge-shards {{tmp}}`
    Then the exit code is 1
    And an ERROR line names "no shard's summary"

  Scenario: The cells of test-isolation are split, and their violations merged
    Given the declaration has `"isolation": { "envs": ["dev"] }`
    And a task "task.ci" that runs `test "$NIX_ENV" != 9`
    And I have run the shell command `for k in 1 2; do CI_ARTIFACTS_DIR={{tmp}}/$k nixfied test-isolation --shard $k/2 || true; done`
    When I run `merge-shards {{tmp}} --json`
    Then the kinds of violation are "cell-failed"
    And the JSON has:
      | cells[*].slot      | [6, 7, 8, 9] |
      | cells[*].shard     | [1, 1, 2, 2] |
      | violations[*].slot | [9]          |
      | proved             | false        |

  Scenario: A shard with no cell proves nothing, and the merge has the others' proof and blind spots
    Given a task "task.ci" that runs `true`
    And I have run `CI_ARTIFACTS_DIR={{tmp}}/1 test-isolation --envs dev --slots 9 --shard 1/2`
    When I run `CI_ARTIFACTS_DIR={{tmp}}/2 test-isolation --envs dev --slots 9 --shard 2/2`
    Then the exit code is 0
    And a SKIP line names "this shard has no cell"
    When I run `merge-shards {{tmp}} --json`
    Then the JSON has:
      | proved      | true            |
      | notObserved | /UDP datagrams/ |

  @needs-private-network @needs-strace
  Scenario: The merge lists what only the network mode kept apart
    Given a task "task.ci" that runs `node -e 'net.createServer().listen({{base other}}, "127.0.0.1", process.exit)'`
    And I have run `CI_ARTIFACTS_DIR={{tmp}}/1 test-isolation --envs dev --slots 8,9 --shard 1/1 --network private --observer strace`
    When I run `merge-shards {{tmp}} --json`
    Then the JSON has:
      | contained[*].port  | [{{base other}}] |
      | contained[*].shard | [1]              |

  Scenario Outline: --shard auto reads the job's place on <scheduler>
    When I run `<variables> ci --shard <shard> --json`
    Then the JSON has:
      | shard.index   | 2                |
      | shard.count   | 2                |
      | units[*].name | ["docs", "lint"] |
    When I run `<variables> test-isolation --shard <shard> --dry-run --json`
    Then the JSON has:
      | shard.index | 2 |

    Examples:
      | scheduler  | variables                                               | shard  |
      | GitLab     | CI_NODE_INDEX=2 CI_NODE_TOTAL=2                         | auto   |
      | CircleCI   | CIRCLE_NODE_INDEX=1 CIRCLE_NODE_TOTAL=2                 | auto   |
      | Buildkite  | BUILDKITE_PARALLEL_JOB=1 BUILDKITE_PARALLEL_JOB_COUNT=2 | auto   |
      | Kubernetes | JOB_COMPLETION_INDEX=1                                  | auto/2 |

  Scenario: Times balance the shards, and shards that were given other times do not merge
    Given a file "times.json" with:
      """
      { "version": 1, "units": [
        { "name": "build", "status": "passed", "durationMs": 1000 }, { "name": "lint", "status": "passed", "durationMs": 10 },
        { "name": "e2e", "status": "passed", "durationMs": 60000 }, { "name": "docs", "status": "passed", "durationMs": 10 },
        { "name": "smoke", "status": "passed", "durationMs": 5, "cached": true, "savedMs": 50000 } ] }
      """
    And I have run the shell command `for k in 1 2; do nixfied ci --shard $k/2 --shard-times times.json --json > {{tmp}}/$k.json; done`
    Then the JSON file "{{tmp}}/1.json" has:
      | units[*].name | ["build", "e2e"] |
    And I have run the shell command `nixfied merge-shards {{tmp}}/1.json {{tmp}}/2.json --json > merged.json`
    When I run `ci --shard 1/2 --shard-times merged.json --dry-run`
    Then there is no WARN line
    # These two shards have run every unit between them, but only by chance.
    Given I have run the shell command `nixfied ci --shard 1/2 --json > {{tmp}}/1.json`
    When I run `merge-shards {{tmp}}/1.json {{tmp}}/2.json`
    Then the exit code is 1
    And an ERROR line names "other times" and "--shard-times"

  Scenario Outline: A summary that <fault> gives the split by number, and a warning
    Given a file "cut.json" with "{ \"version\": 1, \"units\": ["
    And a file "none.json" with "{ \"version\": 1, \"units\": [] }"
    When I run `ci --shard 1/2 --shard-times <file> --json`
    Then the exit code is 0
    And a WARN line names "<file>" and "<fault>"
    And the JSON has:
      | units[*].name | ["build", "e2e", "smoke"] |

    Examples:
      | file                | fault              |
      | absent.json         | does not exist     |
      | cut.json            | is damaged         |
      | none.json           | has no unit        |
      | nixfied.config.json | is not the summary |

  Scenario Outline: A bad request exits 2: <words>
    When I run `<words>`
    Then the exit code is 2
    And an ERROR line names "<named>"
    And no task ran

    Examples:
      | words                                  | named          |
      | ci --shard 0/2                         | K/N            |
      | ci --shard 3/2                         | K/N            |
      | ci --shard 1/2/3                       | K/N            |
      | ci --shard auto                        | CI_NODE_INDEX  |
      | JOB_COMPLETION_INDEX=0 ci --shard auto | auto/N         |
      | ci --shard-times times.json            | needs --shard  |
      | ci --shard 1/2 --shard-times .         | is a folder    |
      | lint --shard 1/2                       | is a task      |
      | merge-shards nixfied.config.json       | not a shard    |
      | merge-shards nowhere                   | does not exist |
