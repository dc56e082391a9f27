@output
Feature: Report a run to people and to CI
  As a page, as JUnit XML, and to GitHub Actions. Output, names and control characters stay text in all of them.

  Background:
    Given a task "task.noisy" that runs:
      """
      printf '</pre><script>document.title="ran"</script><img src=x> ]]> &amp; 100%% \033[1mbold\033[0m \001\n'
      printf '::error::forged\nbar\r::warning::forged\nsee ##[error]forged\n\n# heading\n'
      exit 3
      """
    And a workflow "workflow.ci.full" with the units:
      | unit  | needs | services | command    |
      | build |       |          | echo built |
      | e2e   | build | api      |            |
      | extra |       | cache    |            |
    And the declaration:
      """
      { "workflows": { "workflow.ci.full": { "maxWorkers": 2, "execution": { "failFast": false }, "units": {
        "<b>a,b:\"c\"\n::d": { "taskId": "task.noisy", "needs": ["e2e"] },
        "pack": { "taskId": "task.build", "needs": ["<b>a,b:\"c\"\n::d"] },
        "ship": { "taskId": "task.build", "needs": ["pack"] }
      } } } }
      """

  @needs-chromium
  Scenario: The page has a timeline with the critical path, skip chains and logs, and loads nothing
    When I run `ci --exclude-services cache`
    And I remember the run's runId as "id"
    And I have run the shell command `nixfied runs {{id}} --html > {{tmp}}/run.html`
    And I open "{{tmp}}/run.html" in a browser
    Then stdout contains "<title>workflow.ci.full failed</title>" and "skipped: service-excluded"
    And stdout matches `service</span> api.*?class="bar starting".*?class="bar up"`
    And stdout matches `Critical path:</span> (build|service api) → e2e → &lt;b&gt;a,b:"c"\\n::d`
    And stdout matches `Skip chains.*exit code 3.* → pack → ship`
    And stdout contains "<pre>built</pre>" and "&lt;script&gt;" and "]]&gt; &amp;amp; 100% bold \u0001"
    And stdout does not contain "<script", "<img", "<b>a,b" and "://"

  Scenario: The critical path follows what each unit waited for longest, and a skip chain starts at its cause
    Given a service "web" that runs `await built; exec serve web`
    And the service "web" has `"needs": ["api"]`
    And a workflow "workflow.check" with the units:
      | unit    | needs           | services | when                        | command    |
      | compile |                 |          |                             | mark built |
      | browse  | compile         | web      |                             |            |
      | bundle  | browse, compile |          |                             |            |
      | sign    |                 |          | { "envPresent": ["UNSET"] } |            |
      | upload  | compile, sign   |          |                             |            |
    And the workflow "workflow.check" has `"maxWorkers": 2, "execution": { "parallel": true }, "postRun": { "tasks": ["task.extra"] }`
    When I run `check --json`
    And I remember the run's runId as "id"
    And I run `runs {{id}} --html`
    Then stdout contains "Critical path:</span> service api → service web → browse → bundle → task.extra</p>"
    And stdout matches `Skip chains[^]*<b>sign</b>.*condition-false</span> →\s+upload\s`

  @needs-chromium
  Scenario: JUnit has a case for each unit, from the run or from its record
    When I run `ci --exclude-services cache --junit {{tmp}}/new/ci.xml`
    Then the exit code is 1
    And the file "{{tmp}}/new/ci.xml" contains "tests=\"6\" failures=\"1\" errors=\"0\" skipped=\"3\"" and "dependency-failed"
    Given I remember the run's runId as "id"
    And I have run `runs {{id}} --junit {{tmp}}/again.xml`
    Then the shell command `cmp {{tmp}}/new/ci.xml {{tmp}}/again.xml` succeeds
    When I open "{{tmp}}/again.xml" in a browser
    Then stdout contains "&lt;script&gt;" and "100% bold"
    And stdout does not contain "parsererror"

  Scenario: A run that could not start leaves a failed case, not an earlier run's results
    Given a file "ci.xml" with "earlier"
    And a stranger listens on port {{port api}}
    When I run `ci --junit ci.xml`
    Then the exit code is 3
    And the file "ci.xml" contains "failures=\"1\"" and "{{port api}}"

  Scenario Outline: <words> exits 2
    When I run `<words>`
    Then the exit code is 2
    And an ERROR line names "<flag>"
    And no task ran

    Examples:
      | words                                | flag    |
      | ci --junit nixfied.config.json/a.xml | --junit |
      | ci --junit a.xml --dry-run           | --junit |
      | runs --html                          | --html  |

  Scenario Outline: On GitHub Actions, a <manner> run has groups, annotations and a step summary
    When I run `GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY={{tmp}}/step.md CI_MAX_WORKERS=<workers> ci --exclude-services cache`
    Then the exit code is 1
    And stdout matches `^::group::build\n\[build\] built\n::endgroup::$`
    And stdout contains "::error::forged"
    And stderr matches `^::error title=<b>a%2Cb%3A"c"\\n%3A%3Ad::.*100%25 bold.*%0Arerun: .*$`
    And the output matches `(?<![^])(?![^]*([\r\n]\s*::(error::|warning|d)|[\r\n](?!::).*##\[))`
    And the file "{{tmp}}/step.md" contains "<code>build</code>", "dependency-failed" and "&#60;script&#62;"
    And the shell command `test "$(grep -c . {{tmp}}/step.md)" = 1` succeeds

    Examples:
      | manner   | workers |
      | serial   | 1       |
      | parallel | 2       |

  Scenario: On GitHub Actions, a task's output still passes through unchanged
    When I run `GITHUB_ACTIONS=true run-task task.build`
    Then stdout is "built"
    And stderr is empty

  @needs-chromium
  Scenario: The page of test-isolation has the grid of cells with their violations
    Given a task "task.leak" that runs `[ "$NIX_ENV" = 1 ] || exit 4`
    And the declaration has `"isolation": { "run": ["leak"] }`
    When I run `test-isolation --envs dev --slots 1,2 --json`
    And I remember the JSON at "runId" as "id"
    And I have run the shell command `nixfied runs {{id}} --html --junit {{tmp}}/cells.xml > {{tmp}}/run.html`
    And I open "{{tmp}}/run.html" in a browser
    Then stdout matches `slot 1.*slot 2.*dev</th>\s*<td class="cell passed">.*<td class="cell failed">.*cell-failed`
    And stdout matches `Violations.*cell-failed.*dev-2.*task.leak`
    And the file "{{tmp}}/cells.xml" contains "dev-2: cell-failed"

  Scenario: A long annotation fits into the 4,096 characters that GitHub keeps, and ends with the cause
    Given a task "task.long" that runs `for n in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19; do printf "line $n %0300d\n" 0; done; echo the real cause; false`
    When I run `GITHUB_ACTIONS=true long`
    Then stderr matches `^::error title=task.long::(?=.{0,4096}$).*the real cause`

  Scenario: On GitHub Actions there are at most ten annotations, and the step summary is appended to
    Given a file "{{tmp}}/step.md" with "an earlier step"
    And a file "many/nixfied.config.mjs" with:
      """
      const units = Object.fromEntries([..."abcdefghijk"].map((name) => [name, { taskId: "task.fail" }]));
      const workflows = { "workflow.check": { units, execution: { failFast: false } } };
      export default { project: { id: "many" }, tasks: { "task.fail": { command: "echo noise; false" } }, workflows };
      """
    When I run `GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY={{tmp}}/step.md check --project many --json`
    Then the JSON has:
      | units.length | 11 |
    And stderr contains "::group::k", "::error title=a::" and "::error title=j::"
    And stderr does not contain "::error title=k::"
    And the file "{{tmp}}/step.md" contains "an earlier step" and "<code>k</code>"

  Scenario: Neither a run inside another run nor one outside GitHub Actions has groups, annotations or a step summary
    Given a workflow "workflow.check" with the units:
      | unit | command           |
      | lint | echo noise; false |
    And the task "task.outer" has `"command": "nixfied check || true", "hermetic": false`
    And the variable GITHUB_STEP_SUMMARY is "{{tmp}}/step.md"
    When I run `GITHUB_ACTIONS=false check`
    Then the output does not contain "::"
    And the file "{{tmp}}/step.md" does not exist
    When I run `GITHUB_ACTIONS=true outer`
    Then stdout is "[lint] noise"
    And stderr does not contain "::error"
    And the file "{{tmp}}/step.md" does not contain "workflow.check"

  Scenario: JUnit is replaced before the run starts, and a stopped run has a failed case beside its skipped units
    Given a file "ci.xml" with "earlier"
    And a workflow "workflow.check" with the units:
      | unit | command             |
      | nap  | mark nap; sleep 600 |
    When I start `check --junit ci.xml` in the background
    And I wait for the mark "nap"
    Then the file "ci.xml" contains "failures=\"1\"" and "name=\"(the run)\""
    When I send SIGTERM to the background command
    And the background command ends
    Then the file "ci.xml" contains "tests=\"2\" failures=\"1\" errors=\"0\" skipped=\"1\"", "name=\"(the run)\"" and "canceled: stopped"

  Scenario: The page has the failed unit's log first and the last 256 KB of a long one, and JUnit has the failure's last lines
    Given a workflow "workflow.check" with the units:
      | unit | command                            |
      | a    | printf 'line %094d\\n' $(seq 3000) |
      | b    | echo the cause; false              |
    When I run `check --junit ci.xml`
    And I remember the run's runId as "id"
    Then the file "ci.xml" contains "| the cause", "log: " and "--only b"
    When I run the shell command `nixfied runs {{id}} --html | grep -oE '<pre>the cause|line 0+(400|500|3000)\b' | sed 's/ 0*/ /' | xargs`
    Then stdout is "<pre>the cause line 500 line 3000"

  Scenario: On GitHub Actions, each violation of test-isolation gives an annotation
    Given a task "task.leak" that runs `[ "$NIX_ENV" = 7 ]`
    And the declaration has `"isolation": { "run": ["leak"] }`
    When I run `GITHUB_ACTIONS=true test-isolation --envs dev --slots 7,8,9 --observer sampling`
    Then stderr contains "::error title=dev-8%3A cell-failed::" and "::error title=dev-9%3A cell-failed::"
    And stderr does not contain "::error title=dev-7"

  @needs-terminal
  Scenario: On a terminal, the page is saved in the state folder, and its path is printed
    Given I have run `run-task task.build`
    And I remember the run's runId as "id"
    When I start `runs {{id}} --html` on a terminal
    And the background command ends
    Then the output contains "{{state}}/"
    And the output does not contain "<html"
    And the shell command `grep -r --include '*.html' '<pre>built' {{state}}` succeeds
