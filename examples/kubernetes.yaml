# The variables that put a container's Node program under realmproof/register, in report mode.
# db, db.default and the names under cluster.local work as before.
env:
  # The full path lets probes and kubectl exec start Node in any folder.
  - name: NODE_OPTIONS
    value: --import /app/node_modules/realmproof/dist/register.js
  - name: REALMPROOF_MODE
    value: report
  # A namespace that is also a real TLD has to be listed, or api.prod gets no search list. That leaves
  # the whole TLD unvalidated, so it is better to write api.prod.svc.cluster.local. List the cluster's
  # domain too if it is under a signed zone.
  - name: REALMPROOF_INSECURE_ZONES
    value: prod,dev
