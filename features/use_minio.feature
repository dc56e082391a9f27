@services
Feature: Use MinIO
  Here the preset meets a program that notes how it was called.

  Scenario: Both ports are the slot's, the password travels in the environment, and buckets are made
    Given a file "vendor/bin/minio" with:
      """
      #!/usr/bin/env node
      const note = (line) => require("fs").appendFileSync("{{tmp}}/called", `${line}\n`);
      note(`${process.argv.slice(2).join(" ")} password=${process.env.MINIO_ROOT_PASSWORD}`);
      require("http")
        .createServer((request, response) => response.end(void note(`${request.method} ${request.url} ${request.headers.authorization}`)))
        .listen(process.env.PORT, "127.0.0.1");
      """
    And I have run the shell command `chmod +x vendor/bin/minio; echo {} > vendor/package.json`
    And the service "minio" has `"sources": { "own": { "package": "vendor" } }, "settings": { "buckets": ["uploads"] }`
    And I have run `svc minio start`
    And I have run `env --json`
    And I remember the JSON at "AWS_SECRET_ACCESS_KEY" as "password"
    Then the JSON has:
      | AWS_ENDPOINT_URL_S3 | http://127.0.0.1:{{port minio}} |
    And the file "{{tmp}}/called" contains "--address 127.0.0.1:{{port minio}} --console-address 127.0.0.1:{{port minioConsole}}"
    And the file "{{tmp}}/called" contains "password={{password}}", "GET /minio/health/cluster" and "PUT /uploads AWS4-HMAC-SHA256"
    And no process has "{{password}}" in its arguments
