@scheduling @needs-linux
Feature: A run of many like units
  After the first few, units are started by a shell that is kept for the purpose. Nobody should be able to tell.

  Background:
    Given a file "declare.mjs" with:
      """
      import { readFileSync, writeFileSync } from "node:fs";
      const command = readFileSync("probe.sh", "utf8").trimEnd();
      const tasks = { idle: { command: "true" }, probe: { command, ...JSON.parse(process.argv[2] ?? "{}") } };
      const units = { a: { taskId: "probe" }, z: { taskId: "probe" } };
      for (let index = 0; index < 20; index++) units[`idle${index}`] = { taskId: "idle" };
      const workflows = { "workflow.both": { execution: { failFast: false }, units } };
      workflows["workflow.late"] = { units: { ...units, a: { taskId: "idle" } } };
      writeFileSync("nixfied.config.json", JSON.stringify({ project: { id: "many" }, tasks, workflows }));
      """

  Scenario Outline: The last unit behaves as the first: <what>
    Given a file "probe.sh" with:
      """
      <script>
      """
    And I have run the shell command `node declare.mjs`
    When I run `both --json -- "an 'argument' é"`
    Then the JSON has:
      | units[name=a].exitCode | <code> |
      | units[name=z].exitCode | <code> |
    When I remember the JSON at "units[name=a].log" as "first"
    And I remember the JSON at "units[name=z].log" as "last"
    Then the shell command `test -s '{{first}}'; diff '{{first}}' '{{last}}'` succeeds

    Examples:
      | what                    | script                                                                           | code |
      | its variables           | env -u NIXFIED_OWNER -u _ LC_ALL=C env >vars; sort vars                 | 0    |
      | its variables, at large | (env -u NIXFIED_OWNER -u _ >vars); sort vars                            | 0    |
      | its shell               | echo "$0" "$@" $- $(umask) $(($$ - BASHPID)) $(($(ps -o pgid= $$) - $$)) 'é\\'   | 0    |
      | its streams             | cat; echo text >/dev/stderr; ls /proc/self/fd; grep SigIgn /proc/self/status     | 0    |
      | its folders             | echo $PWD ${OLDPWD-none} $SHLVL $? | 0 |
      | a new session           | echo leaving; setsid sh -c false | 0 |
      | its process group       | echo ending; kill -- -$$ | 143 |
      | a missing program       | no-such-program; echo unreached                                                  | 127  |
      | a signal                | echo ending; kill -TERM 0; sleep 600                                             | 143  |

  Scenario Outline: A late unit is stopped with all that it started: <script>
    Given a file "probe.sh" with:
      """
      <script>
      """
    And a file "nap" with "mark nap; exec sleep 600"
    And I have run the shell command `node declare.mjs`
    When I start `late` in the background
    And I wait for the mark "nap"
    And I send <signal> to the background command
    And the background command ends
    Then nothing is left running

    Examples:
      | script                 | signal  |
      | bash nap; true         | SIGINT  |
      | bash nap; true         | SIGKILL |
      | setsid bash nap & wait | SIGTERM |
