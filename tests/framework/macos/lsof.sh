#!/bin/sh
# Apple's lsof is a fork of Linux's. This refuses the options and fields that it lacks, such as the peers of Unix sockets
# and locks, and leaves out what Linux adds: a row for each thread, and remarks after a name.
for word; do
  case $word in
    -E | +E | -K* | -e | -Z | -X | -F*l* | -F*K*) echo "lsof: illegal option: $word" >&2; exit 1 ;;
  esac
done
lsof -Ki "$@" | sed -E 's/^(n.*) (\(deleted\)|type=[A-Z]+.*)$/\1/'
