let
  featureProof.feature-proof.taskId = "task.test.framework.feature-proof.e2e";

  services = {
    api.taskId = "task.test.api";
    postgres.taskId = "task.test.postgres";
    redis.taskId = "task.test.redis";
  };

  # The two suites each use every processor, so one waits for the other.
  tests = services // {
    unit.taskId = "task.test.unit";
    feature-proof = featureProof.feature-proof // {
      needs = [ "unit" ];
    };
  };
in
{
  nixfied.workflows = {
    "workflow.ci.full" = {
      summary = "Build, lint and test";
      default = true;
      units = tests // {
        check.taskId = "task.check";
      };
    };

    "workflow.test.feature-proof" = {
      summary = "Run the contract's scenarios";
      units = featureProof;
    };

    "workflow.test.ci" = {
      summary = "Run the unit tests and the contract's scenarios";
      default = true;
      units = tests;
    };

    "workflow.test.full" = {
      summary = "Run all of `npm test`: also lint, packaging, the flake and coverage";
      units = services // {
        everything.taskId = "task.test.everything";
      };
    };

    "workflow.test.parallel.smoke" = {
      summary = "Show that units run side by side";
      maxWorkers = 2;
      execution.parallel = true;
      units = {
        send.taskId = "task.test.parallel.send";
        receive.taskId = "task.test.parallel.receive";
      };
    };

    "workflow.test.services" = {
      summary = "Use a real PostgreSQL, Redis and API; each cell of test-isolation runs this";
      execution.parallel = true;
      units = services;
    };
  };
}
