@framework
Feature: Start an application after an install
  `framework::install` makes a service of the project's web application, and a `setup` of its lock file and its ignored
  variables. So `up` works in a new worktree with no edit, and each copy's links lead to that copy.

  Background:
    Given a file "package.json" with:
      """
      { "name": "shop", "private": true, "scripts": {
        "dev": "node server.cjs", "test": "echo tests see ${APP_URL:-nothing}",
        "postinstall": "sh installed.sh" } }
      """
    And a file "package-lock.json" with:
      """
      { "name": "shop", "lockfileVersion": 3, "packages": { "": { "name": "shop" } } }
      """
    And a file "installed.sh" with "mkdir -p node_modules; touch node_modules/.package-lock.json; echo ran >> installs.txt; test ! -e broken"
    And a file ".npmrc" with:
      """
      audit=false
      update-notifier=false
      """
    And a file "server.cjs" with:
      """
      const { APP_URL, DEFAULT_DOMAIN, ALLOWED_HOSTS } = process.env;
      const page = `links to ${APP_URL}/cart and ${DEFAULT_DOMAIN}/a, allows ${ALLOWED_HOSTS}`;
      require("node:http").createServer((_, response) => response.writeHead(404).end(page)).listen(process.env.PORT);
      """
    And a file ".env" with:
      """
      PORT={{base web}}
      APP_URL=http://localhost:{{base web}}
      DEFAULT_DOMAIN=localhost:{{base web}}
      ALLOWED_HOSTS=localhost,private.example
      """
    And a file ".gitignore" with:
      """
      .env
      node_modules
      *.txt
      """
    And the project is a git repository

  Scenario: The dev script becomes a service, and the install ends by naming up
    When I run `framework::install --json`
    Then the JSON has:
      | services | ["web"]        |
      | next     | npx nixfied up |
      | warnings | []             |
    And the JSON file "nixfied.config.json" has:
      | ports.web                         | {{base web}}       |
      | slots.outside                     | true               |
      | slots.moveListeners               | true               |
      | services.web.probes.ready[0].kind | tcp                |
      | setup.copy                        | [".env"]           |
      | setup.tasks                       | ["task.setup:npm"] |
      | tasks["task.dev"]                 | (absent)           |
    And the file "nixfied.config.json" does not contain "private.example"

  @needs-curl @needs-no-slot
  Scenario Outline: Two worktrees are up with no edit, and their links stay in their copy: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run `framework::install`
    And I have run the shell command `git add . && git -c user.name=a -c user.email=a@b commit -qm Install && git worktree add -q {{tmp}}/feature`
    And I have run `up`
    When I run `up --project {{tmp}}/feature`
    Then the output contains "http://feature.shop.localhost:{{base web}}"
    And the file "{{tmp}}/feature/installs.txt" is:
      """
      ran
      """
    When I run the shell script:
      """
      for copy in feature project; do curl -sS --noproxy '*' -H "Host: $copy.shop.localhost" http://localhost:{{base web}}/; echo; done
      nixfied down --all >&2
      """
    Then stdout is:
      """
      links to http://feature.shop.localhost:{{base web}}/cart and feature.shop.localhost:{{base web}}/a, allows localhost,private.example,feature.shop.localhost
      links to http://project.shop.localhost:{{base web}}/cart and project.shop.localhost:{{base web}}/a, allows localhost,private.example,project.shop.localhost
      """

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: The tests get no address of the checkout, and do not start the application
    Given I have run `framework::install`
    When I run `ci`
    Then stdout contains "tests see nothing"
    And the service "web" was never started

  Scenario: Packages that are newer than the lock file stay, until that file changes
    Given I have run the shell command `mkdir node_modules; touch node_modules/mine node_modules/.package-lock.json`
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And the file "node_modules/mine" exists
    When I run the shell command `touch -t 200001010000 node_modules/.package-lock.json; echo >> package-lock.json; nixfied setup`
    Then the file "installs.txt" contains "ran"

  Scenario: Packages that are linked from elsewhere are never replaced
    Given I have run the shell command `mkdir {{tmp}}/shared; touch {{tmp}}/shared/mine; ln -s {{tmp}}/shared node_modules`
    And I have run `framework::install`
    When I run `setup`
    Then the exit code is 0
    And the file "node_modules/mine" exists

  Scenario: An install that failed at its last step is not taken for the developer's own
    Given a file "broken" with ""
    And I have run `framework::install`
    When I run the shell command `! nixfied setup && rm broken && nixfied setup && nixfied setup`
    Then the exit code is 0
    And the file "installs.txt" is:
      """
      ran
      ran
      """

  Scenario: Vite in middleware mode gets a second endpoint
    Given I have run the shell command `echo 'const vite = { server: { middlewareMode: true } };' >> server.cjs`
    When I run `framework::install`
    Then the JSON file "nixfied.config.json" has:
      | services.web.ports | {"http":"web","hmr":"webHmr"} |
    And a WARN line names "24678", "private network"

  Scenario: A dev script that serves nothing stays a task
    Given a file "package.json" with:
      """
      { "scripts": { "dev": "tsc -w", "test": "true" } }
      """
    When I run `framework::install --json`
    Then the JSON has:
      | services | []                       |
      | tasks[0] | task.dev                 |
      | next     | npx nixfied ci --summary |

  Scenario: A project's own up keeps its name
    Given a file "Makefile" with "up: ; psql -f up.sql"
    And a file "compose.yaml" with "services: { db: { image: postgres } }"
    When I run `framework::install --json`
    Then the JSON has:
      | next | /npx nixfied framework::up$/ |

  Scenario: A flake gets the same
    When I run `framework::install --nix --flake github:acme/nixfied`
    Then the file "nixfied/project/conf.nix" contains "outside = true;", "services.web", "task.setup:npm", "\${WEB_PUBLIC_URL}"
    And the output contains "nix run .#up"
