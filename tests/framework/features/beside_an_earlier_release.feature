@registry @needs-full-suite @needs-history @needs-pid-namespace @uncounted
Feature: Run beside a release that knows no pid namespaces
  That release is built from this repository's history. `earlier` runs it.

  Scenario: Each sees the other's service and lock, and a sandbox leaves the earlier one's service alone
    Given the release "4cb2d09" is on PATH as `earlier`
    And `sandbox` runs a command in "unshare"
    And a service "api"
    And a task "task.get" that runs `get $API_PORT`
    And the task "task.get" requires "api"
    And I have run the shell command `earlier svc api start`
    When I run the shell command `sandbox nixfied get`
    Then the exit code is 3
    And an ERROR line names "api" and "an earlier release"
    When I run `get`
    Then stdout is "hello from api"
    And the service "api" was started once
    When I have run `slots stop`
    Then nothing is left running
    Given I have run `svc api start`
    When I run the shell script:
      """
      earlier get; earlier runs >&2
      cd {{tmp}}/release; node_modules/.bin/esbuild --bundle --format=cjs --platform=node --log-level=error src/host/lock.ts > lock.cjs
      node -p 'require("./lock.cjs").tryLock(process.argv[1])' {{state}}/v1/projects/*/checkouts/*/slots/*/services/api/keeper.lock
      """
    Then stdout is:
      """
      hello from api
      false
      """
