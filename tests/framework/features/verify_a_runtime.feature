@verify
Feature: Verify a runtime against the contract
  `fixtures/broken-runtimes` is the real runtime with the flaws that it is told to have.

  Background:
    Given I have run the shell command `ln -s '{{repository}}/fixtures/broken-runtimes' broken`

  @needs-full-suite
  Scenario: Another runtime is verified by area, with JSON and JUnit, and no report is uploaded
    Given the variable CUCUMBER_PUBLISH_URL is "http://127.0.0.1:{{port nobody}}/"
    And the variable CUCUMBER_PUBLISH_TOKEN is "for-another-suite"
    When I run `verify --runtime 'node broken/runtime.mjs none' --tags policy --json --junit out/verify.xml`
    Then the exit code is 0
    And the JSON has:
      | ok                 | true                                          |
      | passed             | 2                                             |
      | skipped            | 4                                             |
      | checks[0].area     | policy                                        |
      | checks[0].location | features/keep_to_the_runtime_policy.feature:5 |
      | checks[0].detail   | /--runtime-files/                             |
    And the file "out/verify.xml" contains "tests=\"6\" failures=\"0\" errors=\"0\" skipped=\"4\""

  Scenario Outline: A runtime with the flaw <flaw> fails
    When I run `verify --runtime 'node broken/runtime.mjs <flaw>' --tags <area> --scenario '<scenario>' --json`
    Then the exit code is 1
    And the JSON has:
      | ok               | false        |
      | failed           | 1            |
      | checks[0].detail | /^at: <step>/ |

    Examples:
      | flaw            | area      | scenario                           | step                      |
      | lost-cascade    | exclusion | Dependents of an excluded unit     | the units end as          |

    @needs-full-suite
    Examples:
      | flaw            | area      | scenario                           | step                      |
      | wrong-exit-code | exclusion | requires a disabled service        | the exit code is 3        |
      | no-pruning      | ephemeral | Only the newest so many            | the folder .* not exist   |
      | ignored-source  | services  | instance from the selected source  | the exit code is 1        |

  Scenario: A breach of each rule about code is found and located
    Given a file "theirs/schema/model.cue" with "name: string"
    And a file "theirs/check.nix" with "{ pkgs }: [ pkgs.jq ]"
    And a file "theirs/bin/report" with:
      """
      #!/bin/sh
      if grep -q failed summary.json; then exit 1; fi
      """
    And a file "theirs/kernel/plan.ts" with "import { compileModel } from '../compiler/compile.js';"
    When I run `verify --policy --runtime-files theirs --json`
    Then the exit code is 1
    And the JSON has:
      | failed                                       | 4                    |
      | checks[location=no-cue].detail               | /^schema.model.cue/  |
      | checks[location=no-jq].detail                | /^check.nix:1/       |
      | checks[location=no-shell-decisions].detail   | /^bin.report:2/      |
      | checks[location=compiled-assets-only].detail | /^kernel.plan.ts:1/  |

  Scenario: A breach of each rule about commands is found and named
    When I run `verify --policy --runtime 'node broken/runtime.mjs second-interface,selector-flag,selector-variable' --json`
    Then the exit code is 1
    And the JSON has:
      | failed                                        | 2                 |
      | checks[location=one-service-interface].detail | /sample::start/   |
      | checks[location=one-service-selector].detail  | /--only-services/ |
      | checks[location=one-service-selector].detail  | /SKIP_SAMPLE/     |

  @needs-full-suite
  Scenario: A scenario whose worker was killed has failed
    Given a file "killer" with:
      """
      #!/bin/sh
      [ "$1" != help ] || exec node {{repository}}/dist/nixfied.cjs "$@"
      kill -9 $PPID
      """
    And I have run the shell command `chmod +x killer`
    When I run `TMPDIR={{tmp}} verify --runtime ./killer --tags policy --json`
    Then the exit code is 1
    And the JSON has:
      | checks.length    | 6             |
      | checks[*].detail | /did not end/ |

  @needs-full-suite
  Scenario Outline: A stop during <what> leaves no process or folder behind
    Given a file "slow" with:
      """
      #!/bin/sh
      [ "$1" != <answered> ] || exec node {{repository}}/dist/nixfied.cjs "$@"
      echo $$ > {{tmp}}/pid; exec sleep 600
      """
    And I have run the shell command `chmod +x slow; mkdir tmp`
    When I start `TMPDIR={{project}}/tmp verify --runtime ./slow --tags exclusion` in the background
    And I wait for the file "{{tmp}}/pid"
    And I send SIGTERM to the background command
    And the background command ends
    Then the exit code is 143
    And nothing is left running
    And the shell command `[ -z "$(ls tmp)" ]` succeeds

    Examples:
      | what               | answered |
      | a scenario         | help     |
      | the first question | nothing  |

  Scenario Outline: verify <words> is refused
    When I run `verify <words>`
    Then the exit code is <code>
    And an ERROR line names <names>

    Examples:
      | words                             | code | names                  |
      | --tags exclusoin                  | 2    | "@exclusion"           |
      | --tags 'slots and' --scenario x   | 2    | "--tags"               |
      | --scenario 'no such (name'        | 2    | "no scenario"          |
      | --policy --tags slots             | 2    | "--policy"             |
      | --runtime ./missing               | 3    | "./missing"            |
      | --runtime true                    | 3    | "help --json"          |
      | --junit broken/runtime.mjs/a.xml | 3 | "runtime.mjs" |
      | --runtime-files missing           | 2    | "{{project}}/missing"  |
