{
  nixfied.tasks."task.test" = {
    summary = "Run the tests";
    requirements.services = [ "redis" ];
    command = ''redis-cli -p "$REDIS_PORT" ping'';
  };
}
