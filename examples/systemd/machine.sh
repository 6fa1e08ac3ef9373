#!/bin/sh
# Gives every Kerberos client on a Debian machine the proven realms of some hosts. Run it as root,
# after anchors.sh. To add hosts later, list them in /etc/realmproof.hosts.
#   machine.sh HOST...
set -e
here=$(dirname "$0")
program=$(command -v realmproof)

printf '%s\n' "${@:?give the hosts}" >> /etc/realmproof.hosts
mkdir -p /etc/krb5.conf.d
# The line has to come first, since the first value wins. Debian's Heimdal drops the whole file on
# meeting it. Where Heimdal is in use, leave this step out, and put this in /etc/environment:
#   KRB5_CONFIG=/etc/krb5.conf.d/realmproof:/etc/krb5.conf
include='includedir /etc/krb5.conf.d'
[ "$(head -n 1 /etc/krb5.conf)" = "$include" ] || sed -i "1i $include" /etc/krb5.conf

for unit in realmproof.service realmproof.timer; do
  sed "s|/usr/local/bin/realmproof|$program|" "$here/$unit" > "/etc/systemd/system/$unit"
done
systemctl enable --now realmproof.timer
systemctl start realmproof.service
