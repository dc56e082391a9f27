#!/bin/sh
# Apple's `netstat -an -p tcp`, from Linux's `ss`.
[ "$*" = "-an -p tcp" ] || exit 1
ss -Htan | sed -E 's/^([^ ]+) +([0-9]+) +([0-9]+) +([^ ]+):([0-9]+) +([^ ]+):([0-9*]+).*/tcp4 \2 \3 \4.\5 \6.\7 \1/'
