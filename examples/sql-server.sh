#!/bin/sh
# Prints a JDBC URL with the proven principal of a SQL Server, whose drivers ignore [domain_realm].
# The principal has the port in it, so give that and not the name of an instance.
#   sql-server.sh HOST:PORT [FLAGS OF realmproof]
#
# ODBC's keyword is ServerSPN. JSch builds its own principal too, and has no such setting: name a
# GSSContext class of your own in its option gssapi-with-mic.krb5, and have that use .principals[0].
set -e

json=$(realmproof realm "$@" --service MSSQLSvc --json)
spn=$(printf %s "$json" | jq -er '.principalsWithPort[0]')
echo "jdbc:sqlserver://$1;integratedSecurity=true;authenticationScheme=JavaKerberos;serverSpn=$spn"
