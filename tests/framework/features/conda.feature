@packaging @needs-full-suite @needs-conda
Feature: Download a server from conda-forge
  The real conda program does the work, behind a script that notes each call and can hold its end back.

  Background:
    Given a file "{{tmp}}/bin/micromamba" with:
      """
      #!/bin/bash
      echo "$*" >> {{tmp}}/calls
      "$(type -ap micromamba mamba conda | grep -vxF -m1 "$0")" "$@" || exit
      mark installed
      [ -z "$HOLD" ] || await "$HOLD"
      """
    And I have run the shell command `chmod +x {{tmp}}/bin/micromamba`
    And the variable PATH is "{{tmp}}/bin:{{env PATH}}"
    And the service "mailpit" has `"sources": { "forge": { "conda": "mailpit=1.30" } }`
    And a task "task.version" that runs `mailpit version --no-release-check`
    And the task "task.version" requires "mailpit"

  Scenario: Ten slots that ask at once share one download
    When I run the shell command `for slot in {0..9}; do NIX_ENV=$slot nixfied version & jobs+=($!); done; for job in "${jobs[@]}"; do wait $job; done`
    Then the exit code is 0
    And stdout matches `^(.* 1\.30\..*\n?){10}$`
    And the shell command `test $(wc -l < {{tmp}}/calls) = 1` succeeds

  Scenario: A download shows progress, and does not count against the time to get ready
    Given the service "mailpit" has `"readyTimeoutSec": 9`
    And I start `HOLD=go version` in the background
    Then the background command prints "downloading mailpit=1.30" and "downloading for 1"
    When I set the mark "go"
    Then the background command ends
    And the exit code is 0

  Scenario Outline: <signal> leaves nothing half-made
    Given I start `HOLD=never svc mailpit start` in the background
    And I wait for the mark "installed"
    When I send <signal> to the background command
    Then nothing is left running
    And the shell command `! find {{state}} -name conda-meta | grep .` succeeds eventually
    When I run `version`
    Then stdout contains "1.30."

    Examples:
      | signal  |
      | SIGKILL |
      | SIGINT  |

  Scenario Outline: <cause> exits 3 before any task starts
    Given the service "mailpit" has `"sources": { "forge": { "conda": "<package>" } }`
    When I run `<variables> version`
    Then the exit code is 3
    And an ERROR line names "<package>" and "<message>"
    And an ERROR line names "source"
    And stdout is empty

    Examples:
      | cause              | package             | message            | variables |
      | An unknown package | nixfied-no-such-one | no such package    |           |
      | An unknown version | mailpit=0.0.999     | no such package    |           |
      | No network         | mailpit=1.30        | cannot be reached  | MAMBA_ROOT_PREFIX={{tmp}}/root CONDA_PKGS_DIRS={{tmp}}/pkgs CONDA_CHANNEL_ALIAS=http://127.0.0.1:{{port closed}} MAMBA_CHANNEL_ALIAS=http://127.0.0.1:{{port closed}} MAMBA_NO_RC=true no_proxy=127.0.0.1 |
