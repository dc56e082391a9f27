@network @needs-curl @needs-no-slot
Feature: Reach a checkout from outside
  With `slots.outside`, a usual port also serves your browser and your shell. The checkout that a request names gets it,
  or else the one that the caller works in, or else the focused one. A checkout that is down is never replaced by another.

  Background:
    Given a file "server.cjs" with:
      """
      const name = require("path").basename(process.cwd());
      const server = require("http").createServer({ maxHeaderSize: 1e6 }, (request, response) => {
        if (request.url === "/crash") return request.socket.destroy();
        if (request.url === "/stream") return response.write(`first from ${name}\n`);
        if (request.url === "/echo") return request.pipe(response);
        response.setHeader("Set-Cookie", ["a=1", "b=2"]);
        response.end(request.url === "/host" ? `${request.headers.host}\n` : `${name}\n`);
      });
      server.on("upgrade", (request, socket, head) => {
        socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n${name} got ${head}`);
        socket.on("error", () => {}).pipe(socket);
      });
      server.listen(process.env.PORT, process.env.LISTEN_ON ?? "127.0.0.1");
      """
    And a service "web" that runs `exec node server.cjs`
    And the declaration has `"slots": { "default": "auto", "network": "routed", "outside": true }`
    And the project is a git repository
    And I have run the shell command `git worktree add -q -b topic/b {{tmp}}/b; git worktree add -q --detach {{tmp}}/down`

  Scenario Outline: The first clue that names a checkout decides: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run `svc web start`
    And I have run `up --project {{tmp}}/b`
    When I run `url --project {{tmp}}/b`
    Then stdout is "http://b.spec.localhost:{{base web}}"
    When I run the shell script:
      """
      ask() { curl -sS --noproxy '*' "$@" http://localhost:{{base web}}/; }
      ask -H 'Host: b.spec.localhost' -H 'Origin: http://project.spec.localhost'
      ask -H 'Host: API.B.spec.localhost:{{base web}}'
      ask -H 'Origin: http://b.spec.localhost:1' -H 'Referer: http://project.spec.localhost/'
      ask -H 'Origin: null' -H 'Referer: http://b.spec.localhost/page'
      ask -H 'Referer: https://example.test/'
      mkdir -p {{tmp}}/b/deep/er; (cd {{tmp}}/b/deep/er; ask)
      nixfied focus topic/b >&2
      ask
      ask -A 'Mozilla/5.0'
      (cd /; ask)
      curl -sS --noproxy '*' -H 'Host: b.spec.localhost:77' http://localhost:{{base web}}/host
      """
    Then stdout is:
      """
      b
      b
      b
      b
      project
      b
      project
      b
      b
      b.spec.localhost:77
      """
    When I have run `down --all`
    Then nothing is left running
    And port {{base web}} is free

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario Outline: A checkout that is meant but is not up is never replaced: <case>
    Given I have run `svc web start`
    And I have run `url --project {{tmp}}/b`
    And I have run `focus`
    And I have run the shell command `git worktree add -q --detach inner`
    When I run the shell command `cd <folder>; <before> curl -sS --noproxy '*' -w '%{http_code}' <flags> http://localhost:{{base web}}/`
    Then stdout matches `^nixfied: [^\n]*<reason>[^]*project\.spec\.localhost[^]*<status>$`

    Examples:
      | case                       | folder       | before                        | flags                                  | reason                | status |
      | by name                    | .            |                               | -H 'Host: b.spec.localhost'            | b is not up           | 503    |
      | by its page                | .            |                               | -H 'Referer: http://b.spec.localhost/' | b is not up           | 503    |
      | by its folder              | {{tmp}}/b    |                               |                                        | b is not up           | 503    |
      | a worktree never used      | {{tmp}}/down |                               |                                        | down is not up        | 503    |
      | a worktree inside this one | inner        |                               |                                        | inner is not up       | 503    |
      | by the focus               | /            | nixfied focus b --project {{project}} >&2; |                           | b is not up           | 503    |
      | an unknown name            | .            |                               | -H 'Host: nope.spec.localhost'         | nope\.spec\.localhost | 404    |
      | another project's name     | .            |                               | -H 'Host: project.other.localhost'     | project\.other        | 404    |

  Scenario: A browser with no clue gets the list of checkouts, and another site learns nothing
    Given I have run `svc web start`
    And I have run the shell command `git worktree add -q --detach '{{tmp}}/<b>x'; nixfied url --project '{{tmp}}/<b>x'`
    When I run the shell command `curl -sS --noproxy '*' -A Mozilla/5.0 -H 'Accept: text/html' 'http://localhost:{{base web}}/cart?a="b"'`
    Then stdout contains "<a href=\"http://project.spec.localhost:{{base web}}/cart?a=&#34;b&#34;\">", "b-x" and "nixfied focus"
    And stdout does not contain "<b>"
    When I run the shell command `curl -sS --noproxy '*' -A Mozilla/5.0 -H 'Host: other.example' http://localhost:{{base web}}/`
    Then stdout contains "no checkout"
    And stdout does not contain "project"

  Scenario: A link to the plain address leads back to the copy that it is in
    Given I have run `svc web start`
    When I run the shell command `curl -sS --noproxy '*' -w '%{http_code} %{redirect_url}' -H 'Sec-Fetch-Mode: navigate' -e http://project.spec.localhost/ 'http://localhost:{{base web}}/cart?a=1'`
    Then stdout is "307 http://project.spec.localhost:{{base web}}/cart?a=1"

  Scenario: The focus is given by name, path or branch, follows a move, and can be ended
    When I run `focus b --json`
    Then the JSON has:
      | focused.name | b     |
      | focused.isUp | false |
    And a WARN line names "b" and "not up"
    When I run the shell command `nixfied focus {{tmp}}/down; git worktree move {{tmp}}/down {{tmp}}/moved; nixfied url --project {{tmp}}/moved; nixfied focus --clear`
    Then the output contains "down no longer has the focus"
    When I run `focus --clear`
    Then a SKIP line names "no checkout"
    When I run `focus topic/c`
    Then the exit code is 2
    And an ERROR line names "topic/c" and "topic/b"

  Scenario Outline: A plain command follows a checkout that has moved while up, when <first> runs first
    Given I have run `up --project {{tmp}}/b`
    And I have run the shell command `git worktree move {{tmp}}/b {{tmp}}/moved; git worktree add -q --detach {{tmp}}/b`
    When I run the shell script:
      """
      ask() { (cd {{tmp}}/$1; curl -sS --noproxy '*' -o /dev/null -w '%{http_code} ' http://localhost:{{base web}}/); }
      <command> >&2; ask moved; ask b
      nixfied up --project {{tmp}}/b >&2; ask moved; ask b
      nixfied down --project {{tmp}}/moved >&2; ask moved; ask b
      """
    Then stdout contains "200 503 200 200 503 200"

    Examples:
      | first       | command                             |
      | no command  | true                                |
      | the moved   | nixfied url --project {{tmp}}/moved |
      | the new one | nixfied url --project {{tmp}}/b     |

  Scenario: A new checkout at a deleted one's path does not reach that one's servers
    Given I have run `up --project {{tmp}}/b`
    And I have run the shell command `git worktree remove {{tmp}}/b; git worktree add -q --detach {{tmp}}/b`
    When I run the shell command `cd {{tmp}}/b; curl -sS --noproxy '*' http://localhost:{{base web}}/`
    Then stdout contains "is not up"

  Scenario Outline: `focus` says why it would have no effect: <setting>
    Given the declaration has `"slots": { <setting> }`
    When I run `focus`
    Then the exit code is 3
    And an ERROR line names "<option>"

    Examples:
      | setting             | option        |
      | "outside": false    | slots.outside |
      | "network": "shared" | slots.network |

  Scenario: `focus` names the variable that has chosen the shared mode
    When I run `NIXFIED_NETWORK=shared focus`
    Then an ERROR line names "Unset NIXFIED_NETWORK"

  Scenario Outline: No request on a kept-alive connection gets another copy's answer: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run `up`
    And I have run `up --project {{tmp}}/b`
    And I have run `up --project {{tmp}}/down`
    And a file "tabs.cjs" with:
      """
      const http = require("http");
      const agent = new http.Agent({ keepAlive: true, maxSockets: 6 });
      const names = ["project", "b", "down"];
      const sockets = new Set();
      let right = 0;
      const ask = (n) => new Promise((resolve, reject) => {
        const name = names[n % 3];
        const host = `${name}.spec.localhost`;
        const headers = [{ host }, { origin: `http://${host}` }, { referer: `http://${host}/` }][Math.floor(n / 3) % 3];
        http.get({ host: "127.0.0.1", port: process.argv[2], agent, headers }, async (answer) => {
          sockets.add(answer.socket);
          if (String(Buffer.concat(await answer.toArray())) === `${name}\n`) right++;
          resolve();
        }).on("error", reject);
      });
      let next = 0;
      const tab = async () => { while (next < 10000) await ask(next++); };
      Promise.all(Array.from({ length: 6 }, tab)).then(() => (console.log(right, sockets.size), agent.destroy()));
      """
    When I run the shell command `node tabs.cjs {{base web}}`
    Then stdout is "10000 6"

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: Cookies, bodies, streams and WebSockets pass
    Given I have run `up --project {{tmp}}/b`
    And a file "socket.cjs" with:
      """
      const socket = require("net").connect(process.argv[2], "127.0.0.1");
      let seen = "";
      socket.write(process.argv[3].replaceAll("|", "\r\n"));
      socket.on("data", (data) => (seen += data).includes(process.argv[4]) && (console.log(process.argv[4]), socket.resetAndDestroy()));
      """
    When I run the shell script:
      """
      ask() { curl -sS --noproxy '*' -H 'Host: b.spec.localhost' "$@"; }
      ask -i http://localhost:{{base web}}/ | grep -c '^Set-Cookie: '
      head -c 20000000 /dev/urandom > {{tmp}}/big
      ask --data-binary @{{tmp}}/big http://localhost:{{base web}}/echo | cmp - {{tmp}}/big
      ask -T - http://localhost:{{base web}}/echo < {{tmp}}/big | cmp - {{tmp}}/big
      ask -0 -d old http://localhost:{{base web}}/echo; echo
      ask -X POST http://localhost:{{base web}}/
      node socket.cjs {{base web}} 'GET /stream HTTP/1.1|Host: b.spec.localhost||' 'first from b'
      node socket.cjs {{base web}} 'GET / HTTP/1.1|Host: b.spec.localhost|Connection: Upgrade|Upgrade: websocket||ping' 'b got ping'
      """
    Then stdout is:
      """
      2
      old
      b
      first from b
      b got ping
      """

  @needs-ipv6
  Scenario: A server that listens on ::1 only is reached
    Given the service "web" has `"env": { "LISTEN_ON": "::1" }`
    And I have run `svc web start`
    When I run the shell command `curl -sS --noproxy '*' http://127.0.0.1:{{base web}}/`
    Then stdout is "project"

  Scenario: A client that connects long before it speaks still gets the checkout that it names
    Given I have run `svc web start`
    And I have run `up --project {{tmp}}/b`
    And a file "late.cjs" with:
      """
      const socket = require("net").connect(process.argv[2], "127.0.0.1");
      const pieces = ["G", "ET / HT", "TP/1.1\r\nHo", "st: b.spec.localhost\r\nConnection: close\r\n\r\n"];
      const timer = setInterval(() => (pieces.length > 0 ? socket.write(pieces.shift()) : clearInterval(timer)), 150);
      socket.pipe(process.stdout);
      """
    When I run the shell command `node late.cjs {{base web}}`
    Then stdout matches `\r\n\r\nb\n$`

  Scenario: Bad requests get a clear answer, and disturb no other
    Given I have run `svc web start`
    And a file "bad.cjs" with:
      """
      const net = require("net");
      const send = (text, then) => new Promise((resolve) => {
        const socket = net.connect(process.argv[2], "127.0.0.1");
        let seen = "";
        socket.on("data", (data) => (seen += data)).on("error", () => {}).on("close", () => resolve(seen));
        socket.write(text, () => then?.(socket));
      });
      const start = "GET / HTTP/1.1\r\nHost: localhost\r\n";
      (async () => {
        const kept = net.connect(process.argv[2], "127.0.0.1");
        for (const text of [`${start}Cookie: ${"x".repeat(3e6)}\r\n\r\n`, `${start}no colon\r\n\r\n`, "BREW / HTTP/1.1\r\n\r\n", "GET /crash HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"]) {
          const answer = await send(text);
          console.log(answer.split(" ")[1], answer.includes("nixfied: port"));
        }
        for (const text of ["", "GE", start, `${start}\r\n`, `POST /echo HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\nhalf`])
          await send(text, (socket) => socket.resetAndDestroy());
        kept.write(`${start}Cookie: ${"x".repeat(1e5)}\r\nConnection: close\r\n\r\n`);
        console.log(String(Buffer.concat(await kept.toArray())).split("\n").at(-2));
      })();
      """
    When I run the shell command `node bad.cjs {{base web}}`
    Then stdout is:
      """
      431 true
      400 true
      400 true
      502 true
      project
      """

  Scenario: A server that speaks first is reached
    Given a service "smtp" that runs `exec node -e 'net.createServer((s) => s.on("error", () => {}).end("220 hello\n")).listen(process.env.PORT)'`
    And I have run `svc smtp start`
    When I run the shell command `exec 3<>/dev/tcp/127.0.0.1/{{base smtp}}; cat <&3`
    Then stdout is "220 hello"

  Scenario Outline: Plain <client> reaches its own worktree's data, and elsewhere is told why not: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And the service "<service>" has `"settings": <settings>`
    And the preset service "<service>"
    And I have run `up <service>`
    And I have run the shell command `cp nixfied.config.json {{tmp}}/b; nixfied up <service> --project {{tmp}}/b`
    When I run the shell command `ask() { env -i PATH="$PATH" <command>; }; ask; cd {{tmp}}/b; ask`
    Then stdout matches `{{port <service> dev 0}}\n[^]*{{port <service> dev 1}}\n$`
    When I run the shell command `cd {{tmp}}/down; <command> 2>&1`
    Then stdout contains "nixfied: port {{base <service>}}" and "is not up"
    When I run the shell command `cd /; <command> 2>&1`
    Then stdout contains "nixfied focus"

    @needs-postgres
    Examples:
      | mode   | client | service  | settings                                 | command                                                                      |
      | routed | psql   | postgres | { "user": "shop", "password": "secret" } | psql postgres://shop:secret@localhost:{{base postgres}}/postgres -Atc 'show port' |

    @needs-postgres @needs-private-network
    Examples:
      | mode    | client | service  | settings                                 | command                                                                      |
      | private | psql   | postgres | { "user": "shop", "password": "secret" } | psql postgres://shop:secret@localhost:{{base postgres}}/postgres -Atc 'show port' |

    @needs-redis
    Examples:
      | mode   | client    | service | settings           | command                                     |
      | routed | redis-cli | redis   | { "password": "" } | redis-cli -p {{base redis}} config get port |

    @needs-mysql
    Examples:
      | mode   | client  | service | settings           | command                                                                   |
      | routed | mariadb | mysql   | { "password": "" } | mariadb --no-defaults -h 127.0.0.1 -P {{base mysql}} -u root -Ne 'select @@port' |

  Scenario Outline: A borrowed slot is never reached from outside, and never reaches a checkout's own: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And a task "task.ci" that runs `echo "$WEB_PUBLIC_URL"; mark running; await never`
    And the task "task.ci" requires "web"
    And I have run `up --project {{tmp}}/b`
    When I start `ci --fresh-data` in the background
    And I wait for the mark "running"
    Then the background command prints "http://project.spec.localhost:{{port web dev 1}}"
    When I run the shell command `curl -sS --noproxy '*' http://localhost:{{base web}}/`
    Then stdout contains "project is not up"
    Given a task "task.sneak" that runs `cd {{tmp}}/b; curl -fs --noproxy '*' http://localhost:{{base web}}/ || echo refused`
    When I run `sneak --fresh-data`
    Then stdout is "refused"

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  @needs-private-network
  Scenario: A test runner that has opened a slot does not reach the checkout's own data
    Given the variable NIXFIED_NETWORK is "private"
    And I have run `svc web start`
    When I run the shell script:
      """
      coproc nixfied open-slot --json
      read -r _ <&"${COPROC[0]}"
      curl -sS --noproxy '*' http://localhost:{{base web}}/
      exec {COPROC[1]}>&-; wait
      """
    Then stdout contains "belongs to a slot"

  Scenario: Another environment of the checkout is reached at its own port only
    Given I have run `PROJECT_ENV=test svc web start`
    When I run `PROJECT_ENV=test url`
    Then stdout is "http://project.spec.localhost:{{port web test 0}}"
    When I run the shell command `curl -sS --noproxy '*' http://localhost:{{base web}}/`
    Then the exit code is 56

  @needs-private-network
  Scenario: A usual port that is taken stays with its holder, and the address has the slot's port
    Given the variable NIXFIED_NETWORK is "private"
    And the variable NIX_ENV is "0"
    And a stranger listens on port {{base web}}
    When I run `svc web start`
    Then a WARN line names "{{base web}}", "pid" and "{{port web}}"
    When I run `url`
    Then stdout is "http://project.spec.localhost:{{port web}}"
    And a GET of "http://127.0.0.1:{{port web}}" gives 200 with "project"
    And the stranger is still running

  @needs-private-network
  Scenario: A project's own dev task is reached too
    Given the variable NIXFIED_NETWORK is "private"
    And the declaration has `"ports": { "site": {{base site}} }`
    And a task "task.dev" that runs `exec serve site --port {{base site}}`
    When I start `dev` in the background
    And I wait for the mark "site"
    And I run the shell command `curl -sS --noproxy '*' -H 'Host: project.spec.localhost' http://localhost:{{base site}}/`
    Then stdout is "hello from site"

  Scenario: A killed relay is replaced
    Given I have run `svc web start`
    When I send SIGKILL to what listens on port {{base web}}
    Then the shell command `curl -fsS --noproxy '*' -H 'Host: project.spec.localhost' http://localhost:{{base web}}/` succeeds eventually

  @needs-root @needs-linux
  Scenario: Another user of the machine is never served
    Given I have run `svc web start`
    And I have run `focus`
    When I run the shell command `cd /; setpriv --reuid=65534 --regid=65534 --clear-groups curl -sS --noproxy '*' -H 'Host: project.spec.localhost' http://127.0.0.1:{{base web}}/`
    Then stdout is empty
    And stderr contains "reset"
