@cache
Feature: Watch every input
  A file that `inputs` or `watch` matches starts a run, also if git ignores it or if it was saved during a run.

  Scenario Outline: An ignored file starts a run: <input>
    Given a file ".gitignore" with "<ignored>"
    And a file "<file>" with "first"
    And the declaration has `"tasks": { "task.say": { "command": "echo said $(cat <file>)", "inputs": ["<input>"] } }`
    And the project is a git repository
    When I start `say --watch` in the background
    And the background command prints "said first", "watching for changes"
    And a file "<file>" with "second"
    Then the background command prints "said second"

    Examples:
      | input                 | ignored      | file                   |
      | .env.local            | .env*        | .env.local             |
      | **/*.yml              | local/       | local/deep/a.yml       |
      | node_modules/linked/* | node_modules | node_modules/linked/a  |

  Scenario: An input that a changed declaration adds in an ignored folder is watched
    Given a file ".gitignore" with "local/"
    And a file "local/word" with "first"
    And the declaration has `"tasks": { "task.say": { "command": "echo before", "inputs": [".gitignore"] } }`
    And the project is a git repository
    When I start `say --watch` in the background
    And the background command prints "watching for changes"
    And I have run the shell command `sed 's|".gitignore"|"local/**"|; s|echo before|cat local/word|' nixfied.config.json > {{tmp}}/new; cp {{tmp}}/new nixfied.config.json`
    And the background command prints "first"
    And a file "local/word" with "second"
    Then the background command prints "second"

  Scenario: An input that is the output of a task outside the run starts a run
    Given a file "made/word" with "first"
    And the declaration:
      """
      { "tasks": { "task.make": { "command": "echo second > made/word", "inputs": ["*.json"], "outputs": ["made/**"] },
                   "task.say": { "command": "echo said $(cat made/word)", "inputs": ["made/**"] } } }
      """
    When I start `say --watch` in the background
    And the background command prints "watching for changes"
    And I have run `make`
    Then the background command prints "said second"

  Scenario: Under dev, an ignored file restarts a service, and the service's own log does not
    Given a file ".gitignore" with "local/"
    And a file "local/word" with "first"
    And a file "local/log" with "old"
    And a service "web" that runs `exec 3>> local/log; (await ready; echo line >&3; mark logged) & exec serve $(cat local/word)`
    And the service "web" has `"watch": ["local/**"]`
    And the project is a git repository
    When I start `dev` in the background
    And the background command prints "all services are ready"
    And I set the mark "ready"
    And I wait for the mark "logged"
    And a file "local/word" with "second"
    And I wait for the mark "second"
    Then the background command prints "INFO: local/word changed"
    And the services started in the order "first" and "second"

  Scenario Outline: A save during each of six runs starts a run each time: <kind>
    Given a file ".gitignore" with "<ignored>"
    And a file "word.txt" with "0"
    And the declaration has `"tasks": { "task.say": { "command": "word=$(cat word.txt); mark run-$word; await saved-$word", "inputs": <inputs> } }`
    And the project is a git repository
    When I start `say --watch` in the background
    And I have run the shell command `for n in 0 1 2 3 4 5; do await run-$n; echo $((n + 1)) > word.txt; mark saved-$n; done`
    Then I wait for the mark "run-6"

    Examples:
      | kind             | inputs    | ignored |
      | an input         | ["*.txt"] | nothing |
      | an ignored input | ["*.txt"] | *.txt   |
      | no inputs        | []        | nothing |

  Scenario: The ignored files that a run makes start no run
    Given a file ".gitignore" with "report-*"
    And a file "src/word" with "first"
    And the declaration has `"tasks": { "task.say": { "command": "cat src/word | tee -a {{tmp}}/said > src/report-$$; mark $(cat src/word)", "inputs": ["src/**"] } }`
    And the project is a git repository
    When I start `say --watch` in the background
    And the background command prints "watching for changes"
    And a file "src/word" with "second"
    And I wait for the mark "second"
    And I send SIGINT to the background command
    And the background command ends
    Then stderr does not contain "INFO: src/report" and ", src/report"

  Scenario: An ignored .env that no glob matches is read again, and the services get its new values
    Given a file ".gitignore" with ".env"
    And a file ".env" with "WORD=first"
    And a service "web" that runs `exec serve "$WORD"`
    And the task "task.say" has `"command": "echo said $WORD", "inputs": [".gitignore"]`
    And the task "task.say" requires "web"
    And the project is a git repository
    When I start `say --watch` in the background
    And the background command prints "said first", "watching for changes"
    And a file ".env" with "WORD=second"
    Then the background command prints "said second"
    And the services started in the order "first" and "second"

  Scenario: Under dev, an ignored .env is read again too
    Given a file ".gitignore" with ".env"
    And a file ".env" with "WORD=first"
    And a service "web" that runs `exec serve "$WORD"`
    And the project is a git repository
    When I start `dev --watch` in the background
    And the background command prints "all services are ready"
    And a file ".env" with "WORD=second"
    Then I wait for the mark "second"
