@docs @needs-linux
Feature: Workflows for a CI
  The manual's workflows are read from its page, and their commands run as their CI would run them.

  @needs-full-suite
  Scenario Outline: <run>, with the times and the results of its last run
    Given the files that the page "docs/shards.md" shows
    And a file "nixfied.config.json" with:
      """
      { "project": { "id": "shop" },
        "tasks": {
          "task.a": { "command": "true" }, "task.b": { "command": "true" }, "task.c": { "command": "test ! -e broken" },
          "task.slow": { "command": "sleep 2; echo ran >> {{tmp}}/slow", "inputs": ["**", "!.nixfied-ci/**"] } },
        "workflows": { "workflow.ci": { "units": {
          "a": { "taskId": "task.a" }, "b": { "taskId": "task.b" }, "c": { "taskId": "task.c" },
          "slow": { "taskId": "task.slow" } } } } }
      """
    And a file ".gitignore" with ".nixfied-ci"
    And the project is a git repository
    When <run>
    Then the exit code is 0
    And an OK line names "3 shards" and "4 passed"

    When <run>
    Then the exit code is 0
    And the file "{{tmp}}/slow" is:
      """
      ran
      """
    And the shell command `grep -rq '"split"' {{tmp}}/artifacts-2 && ! grep -rq '"split"' {{tmp}}/artifacts-1` succeeds

    Given a file "broken" with "yes"
    When <run>
    Then the exit code is 1
    And an ERROR line names "c failed" and "in shard"
    And the shell command `test "{{failed jobs}}" = "test, verdict"` succeeds

    Examples:
      | run                                |
      | GitHub runs the project's workflow |
      | GitLab runs the project's pipeline |

  @needs-full-suite
  Scenario: actionlint accepts this repository's workflow and the manual's, and would notice a mistake
    Given actionlint from conda-forge
    And the files that the page "docs/shards.md" shows
    When I run the shell command `{{actionlint}} {{repository}}/.github/workflows/*.yml .github/workflows/ci.yml`
    Then the exit code is 0
    When I run the shell command `sed s/cache-matched-key/no-such-output/ .github/workflows/ci.yml | {{actionlint}} -`
    Then the exit code is 1
    And stdout contains "no-such-output"
