{
  nixfied.workflows."workflow.ci.full" = {
    summary = "Everything that a change must pass";
    units.test.taskId = "task.test";
  };
}
