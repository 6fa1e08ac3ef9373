#!/bin/sh
# Keeps /var/lib/realmproof/root.key current. Run it as root, with realmproof installed globally.
set -e
here=$(dirname "$0")
program=$(command -v realmproof)

for unit in realmproof-anchors.service realmproof-anchors.timer; do
  sed "s|/usr/local/bin/realmproof|$program|" "$here/$unit" > "/etc/systemd/system/$unit"
done
systemctl enable --now realmproof-anchors.timer
systemctl start realmproof-anchors.service
