@services @needs-nginx
Feature: Use nginx
  The `nginx` preset serves a folder of the project, and proxies paths to the slot's own ports.

  Scenario: It serves static files from an oddly named folder, and logs requests
    Given a file "it's $web \"é\"/index.html" with "front page"
    And a file "it's $web \"é\"/app.css" with "body {}"
    And the declaration:
      """
      { "services": { "nginx": { "settings": {
        "root": "it's $web \"é\"",
        "fallback": "/index.html",
        "directives": "location = /teapot { return 418 short; }"
      } } } }
      """
    And a task "task.type" that runs `node -e 'fetch(process.argv[1]).then((r) => console.log(r.headers.get("content-type")))' "$NGINX_URL/app.css"`
    And the task "task.type" requires "nginx"
    And I note the project's files
    And I have run `svc nginx start`
    Then a GET of "http://127.0.0.1:{{port nginx}}/" gives 200 with "front page"
    And a GET of "http://127.0.0.1:{{port nginx}}/orders/7" gives 200 with "front page"
    And a GET of "http://127.0.0.1:{{port nginx}}/teapot" gives 418 with "short"
    When I run `type`
    Then stdout is "text/css"
    When I run `svc nginx log` until it prints "GET /app.css"
    Then the project's files are unchanged

  Scenario: Each slot's proxy reaches that slot's own server
    Given a service "api" that runs `exec serve "api-$NIX_ENV"`
    And the service "nginx" has `"needs": ["api"], "settings": { "proxy": { "/api/": "api" } }`
    And I have run `NIX_ENV=1 svc nginx start`
    And I have run `NIX_ENV=2 svc nginx start`
    Then a GET of "http://127.0.0.1:{{port nginx dev 1}}/api/" gives 200 with "hello from api-1"
    And a GET of "http://127.0.0.1:{{port nginx dev 2}}/api/" gives 200 with "hello from api-2"
    And a GET of "http://127.0.0.1:{{port nginx dev 2}}/" gives 404 with "nginx"

  Scenario: The proxy passes large cookies to the server, and large headers back
    Given a file "server.cjs" with:
      """
      require("http")
        .createServer({ maxHeaderSize: 1e6 }, ({ headers }, response) =>
          response.setHeader("set-cookie", headers.cookie ?? "").end())
        .listen(process.env.PORT, "127.0.0.1");
      """
    And a file "client.cjs" with:
      """
      const options = { maxHeaderSize: 1e6, headers: { cookie: "a=".padEnd(process.argv[2], "x") } };
      require("http").get(process.env.NGINX_URL, options, (response) =>
        console.log(response.resume().statusCode, response.headers["set-cookie"]?.[0].length));
      """
    And a service "api" that runs `exec node server.cjs`
    And the service "nginx" has `"needs": ["api"], "settings": { "proxy": { "/": "api" } }`
    And a task "task.send" that runs `node client.cjs 8192; node client.cjs 100000`
    And the task "task.send" requires "nginx"
    When I run `send`
    Then stdout is:
      """
      200 8192
      200 100000
      """

  @needs-ipv6
  Scenario: The proxy reaches a server that listens on ::1 only
    Given a service "api" that runs `exec serve api --host=::1`
    And the service "nginx" has `"needs": ["api"], "settings": { "proxy": { "/": "api" } }`
    And I have run `svc nginx start`
    Then a GET of "http://127.0.0.1:{{port nginx}}/" gives 200 with "hello from api"

  Scenario: A proxy to an unknown port key is a fault of the declaration
    Given a service "api"
    And the service "nginx" has `"settings": { "proxy": { "/api/": "apj" } }`
    When I run `svc nginx start`
    Then the exit code is 2
    And an ERROR line names "apj" and "api"

  Scenario: A directive that nginx refuses is quoted
    Given the service "nginx" has `"settings": { "directives": "no_such_thing on;" }`
    When I run `svc nginx start`
    Then the exit code is 1
    And stderr contains "no_such_thing"
