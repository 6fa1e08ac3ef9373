#!/bin/sh
# Makes an MIT KDC refer every client to the proven realms. Run it as root on the KDC, after machine.sh.
set -e

grep -qF 'host_based_services = *' /etc/krb5kdc/kdc.conf ||
  sed -i '/^\[kdcdefaults\]/a host_based_services = *' /etc/krb5kdc/kdc.conf

# The KDC reads its files again only when the main one has changed.
mkdir -p /etc/systemd/system/realmproof.service.d
cat > /etc/systemd/system/realmproof.service.d/kdc.conf <<END
[Service]
ExecStartPost=/usr/bin/touch /etc/krb5.conf
END
systemctl daemon-reload
systemctl restart krb5-kdc
