@slots
Feature: Change to another worktree
  A NIX_ENV that came from another checkout, through the shell or a copied .env, does not choose the slot. One that the
  user sets on purpose does. Wherever a checkout is asked for, its name, path or branch will do.

  Background:
    Given the declaration has `"slots": { "default": "auto" }, "setup": { "copy": [".env"] }`
    And a service "api"
    And a task "task.show" that runs `echo $NIX_ENV $PROJECT_ENV ${COLOUR:-plain}`
    And a file ".gitignore" with ".env"
    And the project is a git repository
    And I have run the shell command `git worktree add -q -b fix/cart {{tmp}}/cart`

  Rule: A shell's variables are stale in another checkout

    Scenario: It gets its own slot and its own .env, keeps the environment, and says so
      Given a file ".env" with "COLOUR=red"
      And a file "{{tmp}}/cart/.env" with "COLOUR=blue"
      When I run the shell command `eval "$(PROJECT_ENV=test nixfied env)"; cd {{tmp}}/cart; nixfied show`
      Then stdout is "1 test blue"
      And a WARN line names "stale", "{{project}}" and "nixfied env"

    Scenario: Asking for the variables again mends the shell
      When I run the shell command `eval "$(nixfied env)"; cd {{tmp}}/cart; eval "$(nixfied env 2>/dev/null)"; nixfied show; echo $API_PORT`
      Then stdout is:
        """
        1 dev plain
        {{port api dev 1}}
        """
      And there is no WARN line

    Scenario Outline: What the user sets on purpose counts: <script>
      When I run the shell command `<script>`
      Then stdout is "<shown>"

      Examples:
        | script                                                                | shown       |
        | eval "$(nixfied env)"; cd {{tmp}}/cart; NIX_ENV=4 nixfied show        | 4 dev plain |
        | export NIX_ENV=4; cd {{tmp}}/cart; nixfied show                       | 4 dev plain |
        | eval "$(NIX_ENV=4 nixfied env)"; mkdir below; cd below; nixfied show  | 4 dev plain |

    Scenario: A task that calls another checkout does not pass its slot on
      When I run `exec -- nixfied show --project {{tmp}}/cart`
      Then stdout is "1 dev plain"

  Rule: A copied .env does not bring its slot along

    Scenario Outline: With NIX_ENV=<theirs> and the default <default>, after <copy>
      Given a file ".env" with "NIX_ENV=<theirs>"
      And the declaration has `"slots": { "default": <default> }`
      When I run the shell command `cp nixfied.config.json {{tmp}}/cart; <copy>; nixfied show --project cart; nixfied show`
      Then stdout is:
        """
        <own> dev plain
        <theirs> dev plain
        """
      And an INFO line names "NIX_ENV=<theirs>" and "{{project}}"

      Examples:
        | theirs | default | copy                 | own |
        | 3      | "auto"  | true                 | 0   |
        | 3      | 0       | cp .env {{tmp}}/cart | 0   |
        | 0      | "auto"  | cp .env {{tmp}}/cart | 1   |
        | 0      | 0       | true                 | 1   |

    Scenario: It stays a copy when the original changes, and another number counts
      Given a file ".env" with "NIX_ENV=3"
      When I run the shell script:
        """
        slot() { nixfied show --project cart | cut -c1; }
        echo $(slot; echo NIX_ENV=4 > .env; slot; NIX_ENV=3 slot; echo NIX_ENV=5 > {{tmp}}/cart/.env; slot)
        """
      Then stdout is "0 0 3 5"

    Scenario: A worktree that chose the number first keeps it
      Given I have run the shell command `echo NIX_ENV=3 > {{tmp}}/cart/.env; nixfied show --project cart; cp {{tmp}}/cart/.env .`
      When I run `show --project cart`
      Then stdout is "3 dev plain"

  Rule: A checkout has a name, a path and a branch

    Scenario Outline: --project takes <word>
      When I run `exec --project <word> -- printenv NIXFIED_PROJECT_ROOT`
      Then stdout is "{{tmp}}/cart"

      Examples:
        | word     |
        | cart     |
        | fix/cart |

    Scenario: A path that exists wins, and a word that fits two checkouts or none exits 2
      Given I have run the shell command `mkdir cart; git worktree add -q -b same {{tmp}}/one; git worktree add -q -b two {{tmp}}/same`
      When I run `show --project cart`
      Then an ERROR line names "no declaration" and "{{project}}/cart"
      When I run `show --project fix/crat`
      Then the exit code is 2
      And an ERROR line names "unknown checkout" and "fix/cart"
      When I run `show --project same`
      Then the exit code is 2
      And an ERROR line names "{{tmp}}/one" and "{{tmp}}/same"
      When I run `show --project nowhere`
      Then the exit code is 2

    @needs-redis
    Scenario Outline: clone --from takes <word>
      Given the preset service "redis"
      And I have run the shell script:
        """
        cp nixfied.config.json {{tmp}}/cart; cd {{tmp}}/cart
        nixfied svc redis start; nixfied svc redis shell -- set owner cart; nixfied svc redis stop
        """
      And I have run `svc redis clone --from <word>`
      And I have run `svc redis start`
      When I run `svc redis shell -- get owner`
      Then stdout is "cart"

      Examples:
        | word     |
        | cart     |
        | fix/cart |
