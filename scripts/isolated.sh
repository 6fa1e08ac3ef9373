#!/usr/bin/env bash
# Runs a command in a network and mount namespace of its own, where only loopback can be reached.
# There, /etc/resolv.conf is /run/resolv.conf, and .lab is /run/lab. It needs root.
set -euo pipefail
[[ ${1-} == --inside ]] || exec unshare --net --mount bash "$0" --inside "$@"
shift
PATH=$PATH:/usr/sbin

ip link set lo up
mount -t tmpfs tmpfs /run
echo 'nameserver 127.0.0.1' >/run/resolv.conf
# On many machines /etc/resolv.conf is a link into /run, which is empty now.
target=$(readlink -m /etc/resolv.conf)
if [[ $target == /run/* ]]; then mkdir -p "${target%/*}" && touch "$target"; fi
mount --bind /run/resolv.conf "$target"
if [[ -d .lab ]]; then mkdir /run/lab && mount --bind .lab /run/lab; fi
ISOLATED=1 exec "$@"
