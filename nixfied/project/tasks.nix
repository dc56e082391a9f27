let
  # Defines a task that may see the variables which choose npm's registry and the tools that the tests use.
  withNpm = summary: command: {
    inherit summary command;
    passThroughEnv = [
      "npm_config_*"
      "NPM_CONFIG_*"
      "NIXPKGS_LIB"
      "FLAKE_PARTS"
      "DOCKER_*"
      "TESTCONTAINERS_*"
    ];
  };

  afterBuild = summary: command: withNpm summary command // { needs = [ "task.build" ]; };

  smoke = action: {
    summary = "One of two units that pass only if they run at the same time";
    timeoutSec = 20;
    # Opening a pipe blocks until its other end is opened too.
    command = ''
      pipe=$CI_ARTIFACTS_DIR/smoke.pipe
      mkfifo "$pipe" 2>/dev/null || test -p "$pipe"
      ${action}
    '';
  };
in
{
  nixfied.tasks = {
    "task.build" = withNpm "Install the npm packages if any is missing, and build dist/" ''
      node --input-type=module --eval '
        import { installAndBuild } from "./scripts/set-up.mjs";
        process.exitCode = (await installAndBuild([])) ? 0 : 1;'
    '';

    "task.check" = afterBuild "Lint, check types, and check that generated files are up to date" ''
      npm run lint
      npm run typecheck
      npm run generate -- --check
    '';

    "task.format" = afterBuild "Format the source" "npm run format";

    "task.dev" = afterBuild "Rebuild dist/ whenever the source changes" ''
      exec node --watch-path=src --watch-path=steps --watch-preserve-output scripts/build.mjs --bundles-only
    '';

    "task.test.unit" = afterBuild "Run the unit and property tests" ''vitest run "$@"'';

    "task.test.framework.feature-proof.e2e" =
      afterBuild "Run the contract's scenarios against the built command" ''cucumber-js features "$@"'';

    "task.test.everything" = withNpm "Run every check, test and scenario, with coverage" "npm test";

    "task.test.parallel.send" = smoke ''echo "side by side" > "$pipe"'';
    "task.test.parallel.receive" = smoke ''cat "$pipe"; rm "$pipe"'';

    "task.test.postgres" = {
      summary = "Write a row to the slot's PostgreSQL and read it back";
      requirements.services = [ "postgres" ];
      command = ''
        row=$(psql --quiet --tuples-only --no-align --set ON_ERROR_STOP=1 --set "run=$NIXFIED_RUN_ID" <<'SQL'
        create table if not exists runs (id text primary key);
        insert into runs values (:'run');
        select id from runs where id = :'run';
        SQL
        )
        test "$row" = "$NIXFIED_RUN_ID"
      '';
    };

    "task.test.api" = {
      summary = "Visit the slot's API, and find the visit in the slot's cache";
      requirements.services = [
        "api"
        "cache"
      ];
      command = ''
        visits=$(node --eval 'fetch(process.argv[1], { method: "POST" }).then((answer) => answer.text()).then(console.log)' \
          "http://127.0.0.1:$API_PORT/$NIXFIED_RUN_ID")
        test "$visits" = 1
        test "$(redis-cli -p "$REDIS_PORT" get "visits/$NIXFIED_RUN_ID")" = 1
      '';
    };

    "task.test.redis" = {
      summary = "Write a key to the slot's Redis and read it back";
      requirements.services = [ "cache" ];
      command = ''
        redis-cli -p "$REDIS_PORT" set run "$NIXFIED_RUN_ID"
        test "$(redis-cli -p "$REDIS_PORT" get run)" = "$NIXFIED_RUN_ID"
      '';
    };
  };
}
