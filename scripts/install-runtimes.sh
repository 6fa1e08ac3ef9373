#!/usr/bin/env bash
# Installs the runtimes and tools that the tests run the package on. They are no dependencies of it.
set -euo pipefail
cd "$(dirname "$0")/.."

oldest=$(node -p "require('./package.json').engines.node.replace('>=', '')").0
mkdir -p .runtimes
[[ -f .runtimes/package.json ]] || echo '{ "private": true }' >.runtimes/package.json
npm install --prefix .runtimes --no-audit --no-fund --no-update-notifier --silent \
  "node-oldest@npm:node@$oldest" node-22@npm:node@22 node-newest@npm:node@latest \
  bun deno workerd pnpm jest undici@8
