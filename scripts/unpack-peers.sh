#!/usr/bin/env bash
# Unpacks into .lab the Debian packages that the interop tests run and that must not be installed:
# systemd-resolved would replace /etc/resolv.conf, the other servers would start, and Heimdal's
# clients conflict with MIT's. It also builds the npm package kerberos there.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(
  dnsmasq-base dnsdist knot-resolver pdns-recursor systemd-resolved libsystemd-shared heimdal-clients
  openssh-server openssh-client slapd ldap-utils libsasl2-modules-gssapi-mit samba smbclient
  krb5-multidev comerr-dev
)
addon=kerberos@7.1.0
[[ $(cat .lab/packages 2>/dev/null) == "${packages[*]} $addon" ]] && exit

rm -rf .lab
mkdir -p .lab/debs
mapfile -t lacking < <(apt-get install --simulate --no-install-recommends "${packages[@]}" | awk '/^Inst/ { print $2 }')
(cd .lab/debs && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${packages[@]}" "${lacking[@]}")
for deb in .lab/debs/*.deb; do dpkg -x "$deb" .lab; done
rm -r .lab/debs

# From its source and this Node's own headers, so that nothing but the registry is asked.
CPATH=$PWD/.lab/usr/include:$PWD/.lab/usr/include/mit-krb5 npm_config_build_from_source=true \
  npm_config_nodedir=$(node -p 'path.resolve(process.execPath, "../..")') \
  npm install --prefix .lab/node --no-audit --no-fund --loglevel error "$addon"
echo "${packages[*]} $addon" >.lab/packages
