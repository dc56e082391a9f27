# Loaded into a service that a `log` probe watches, so that its lines do not wait in a buffer.
$stdout.sync = true
