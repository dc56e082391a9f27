#!/bin/sh
# Apple's cp clones with -c, and copies where the file system cannot clone.
[ "$1" = -c ] && shift && set -- --reflink=auto "$@"
exec /bin/cp "$@"
