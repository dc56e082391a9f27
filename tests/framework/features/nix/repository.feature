@nix @needs-nix
Feature: This repository runs on its own flake

  Background:
    Given the project is a copy of this repository

  @needs-full-suite
  Scenario: The flake passes its checks
    When I run nix with `flake check`
    Then the exit code is 0

  @needs-full-suite
  Scenario: A breach of the runtime policy fails its check
    Given a file "libexec/policy.cue" with "planted: true"
    When I run nix with `build --no-link --print-build-logs .#checks.{{system}}.runtime-policy`
    Then the exit code is 1
    And stderr contains "ERROR: Nothing is written in CUE", "libexec/policy.cue"

  Scenario: verify runs the contract's scenarios
    When I run nix with `run .#verify -- --scenario 'The schema is JSON Schema' --json`
    Then the JSON has:
      | ok     | true |
      | passed | 1    |

  Scenario: The flake shows its outputs for Linux and macOS
    When I run nix with `flake show --json`
    Then the JSON has:
      | apps["x86_64-linux"].ci.type                   | app        |
      | apps["aarch64-linux"]["run-task"].type         | app        |
      | packages["aarch64-darwin"]["nixfied-runtime"].type | derivation |
      | devShells["x86_64-darwin"].default.type        | derivation |
      | templates.default.type                         | template   |

  Scenario: ci takes the exclusion of the services that are switched off
    When I run nix with `run .#ci -- --exclude-services helios,reth --summary --dry-run`
    Then the exit code is 0
    And the output contains "task.build", "check", "unit", "feature-proof"

  Scenario: ci has units that use the services api and cache
    When I run nix with `run .#run-workflow -- workflow.ci.full --exclude-services api --dry-run --json`
    Then the JSON has:
      | units[name=api].reason   | service-excluded     |
      | units[name=redis].status | planned              |
      | services                 | ["postgres","cache"] |

  Scenario Outline: test has the mode <mode>
    When I run nix with `run .#test -- --mode <mode> --dry-run`
    Then the exit code is 0
    And the output contains "<unit>"

    Examples:
      | mode          | unit          |
      | feature-proof | feature-proof |
      | ci            | unit          |
      | full          | everything    |

  Scenario: The default package is the command itself, for any declaration
    Given a file "other/nixfied.config.ts" with:
      """
      export default { project: { id: "spec" as string }, tasks: { "task.greet": { command: "echo hello" } } };
      """
    And I work in the folder "other"
    When I run nix with `run nixfied -- greet`
    Then stdout is "hello"
