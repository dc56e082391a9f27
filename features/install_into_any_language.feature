@framework
Feature: Install into a project of any language
  A project needs no `package.json`. The declaration can be committed as it is, and the report's next command works.

  @needs-python @needs-make
  Scenario: The target for development wins over the Procfile of a deployment, and the next command starts it
    Given a file "app.py" with:
      """
      import http.server, os, sys
      class Page(http.server.BaseHTTPRequestHandler):
          def do_GET(self):
              self.send_response(200); self.end_headers(); self.wfile.write(sys.argv[1].encode())
      http.server.HTTPServer(("127.0.0.1", int(os.environ.get("PORT", {{base web}}))), Page).serve_forever()
      """
    And a file "Makefile" with "run: ; python3 app.py development"
    And a file "Procfile" with:
      """
      web: python3 app.py production
      clock: python3 send_invoices.py
      """
    When I run `framework::install --json`
    Then the JSON has:
      | services | ["web"] |
    When I run the shell script:
      """
      rm nixfied.config.json
      eval "$(nixfied framework::install | sed -n 's/^INFO: next: //p')"
      """
    Then the exit code is 0
    And a GET of "http://127.0.0.1:{{port web}}" gives 200 with "development"
    And I have run `down`

  @needs-python
  Scenario: Django's own runner runs the tests, in the project's virtual environment
    Given a file "manage.py" with "import sys; print('django runs', sys.argv[1], 'in', sys.prefix)"
    And a file "requirements.txt" with "pytest"
    And a file ".gitignore" with ".venv"
    And I have run the shell command `python3 -m venv --without-pip .venv`
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And the output contains "django runs test in {{project}}/.venv", "stays as it is"

  Scenario: A copy finds the environment that Poetry keeps for the checkout's path
    Given a file "poetry.lock" with ""
    And a file "{{tmp}}/environment/pyvenv.cfg" with "of the checkout"
    And a file "{{tmp}}/bin/poetry" with:
      """
      #!/bin/sh
      test "$PWD $*" = "{{project}} env info --path" && echo {{tmp}}/environment
      """
    And a task "task.ci" that runs `cat .venv/pyvenv.cfg`
    When I run the shell command `chmod +x {{tmp}}/bin/poetry; VIRTUAL_ENV= PATH={{tmp}}/bin:$PATH nixfied ci --ephemeral`
    Then stdout contains "of the checkout"
    And the file "{{tmp}}/environment/pyvenv.cfg" contains "of the checkout"
    And the file ".venv" does not exist

  Scenario: What installs packages runs once, as setup, and not in ci
    Given a file "pyproject.toml" with "[project]"
    And a file "mix.exs" with ""
    And a file "tool" with:
      """
      #!/bin/sh
      echo "$(basename "$0") $*" >> {{tmp}}/calls
      """
    And I have run the shell command `mkdir {{tmp}}/bin; chmod +x tool; cp tool {{tmp}}/bin/hatch; cp tool {{tmp}}/bin/mix`
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: hatch run python -m pip install "django~=5.0"
            - run: mix do deps.get + compile --warnings-as-errors
            - run: hatch run pytest
      """
    When I run the shell script:
      """
      export PATH={{tmp}}/bin:$PATH
      nixfied framework::install >&2 && nixfied ci >&2 && rm {{tmp}}/calls && nixfied ci >&2 && cat {{tmp}}/calls
      """
    Then stdout contains "mix compile --warnings-as-errors", "hatch run pytest"
    And stdout does not contain "pip install", "deps.get"
    And the JSON file "nixfied.config.json" has:
      | setup.tasks | ["task.setup:hatch","task.setup:mix"] |

  Scenario: Without a container engine, a helper that has only an image stops neither ci nor validate-env
    Given the variable DOCKER_HOST is "unix://{{tmp}}/no-engine.sock"
    And a file "compose.yaml" with "services: { vectors: { image: acme/vectors, ports: [6333] } }"
    And a file "package.json" with:
      """
      { "scripts": { "test": "echo tested" } }
      """
    When I run `framework::install`
    Then a WARN line names "vectors", "disabled", "start Docker or Podman", "testcontainers"
    And the output contains "validate-env passes"
    When I run `ci`
    Then the exit code is 0
    And the output contains "tested"

  Scenario: A missing server has one way forward, which is printed once
    Given the variable DOCKER_HOST is "unix://{{tmp}}/no-engine.sock"
    And a file "compose.yaml" with "services: { a: { image: 'a16z/helios' }, b: { image: 'a16z/helios' } }"
    When I run the shell command `nixfied framework::install 2>&1 | grep -c heliosup`
    Then stdout contains "1"

  Scenario: TypeScript gets a comment on each guess, and needs no package
    Given a file "go.mod" with "require github.com/lib/pq v1.10.9"
    When I run `framework::install --format ts`
    Then the file "nixfied.config.ts" contains "// Guessed: the service postgres, from pq in go.mod.", "// Guessed: the tests run with"
    And the file "nixfied.config.json" does not exist
    When I run `ci --dry-run`
    Then the exit code is 0
    When I run `framework::install --format yaml`
    Then the exit code is 2
    And stderr contains "yaml", "valid: json, ts"

  Scenario: A declaration that git would ignore gets a warning, with the command that commits it
    Given a file ".gitignore" with "*.json"
    And the project is a git repository
    When I run `framework::install`
    Then a WARN line names "git ignores", "nixfied.config.json"
    When I follow the advice in the line with "git ignores"
    And I run the shell command `git ls-files`
    Then stdout contains "nixfied.config.json"
