#!/usr/bin/env bash
# Unpacks into .lab the Debian packages that the interop tests run and that must not be installed:
# systemd-resolved would replace /etc/resolv.conf, the other servers would start, and Heimdal's
# clients conflict with MIT's.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(dnsmasq-base dnsdist knot-resolver pdns-recursor systemd-resolved libsystemd-shared heimdal-clients)
[[ $(cat .lab/packages 2>/dev/null) == "${packages[*]}" ]] && exit

rm -rf .lab
mkdir -p .lab/debs
mapfile -t lacking < <(apt-get install --simulate --no-install-recommends "${packages[@]}" | awk '/^Inst/ { print $2 }')
(cd .lab/debs && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${packages[@]}" "${lacking[@]}")
for deb in .lab/debs/*.deb; do dpkg -x "$deb" .lab; done
rm -r .lab/debs
echo "${packages[*]}" >.lab/packages
