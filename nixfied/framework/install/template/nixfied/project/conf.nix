{
  nixfied = {
    project.id = "my-project";

    services.redis = { };
  };
}
