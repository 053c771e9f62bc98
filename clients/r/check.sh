#!/usr/bin/env bash
# Builds the R package and runs R CMD check, with its examples and tests, against real servers.
# A note or a warning fails it too. Needs `jointdta` and `openssl` on the PATH.
set -euo pipefail

package=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
cd "$scratch"
unset JOINTDTA_TOKEN JOINTDTA_TOKENS JOINTDTA_TOKEN_FILE JOINTDTA_TLS_CA

# This server is for the help pages' examples. The tests start their own.
jointdta serve --port 0 --data-dir store --cache-dir cache --drain-seconds 0 >address 2>server.log &
server=$!
trap 'kill "$server" 2>/dev/null || true; wait "$server" || true; rm -rf "$scratch"' EXIT

export LC_ALL=C.UTF-8
R CMD build "$package"
until [ -s address ]; do
  kill -0 "$server" 2>/dev/null || { cat server.log >&2; exit 1; }
  sleep 0.2
done

# The check looks for the index of CRAN's packages. An empty one keeps it off the network.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$scratch/repository'))" >profile.R

JOINTDTA_SERVER=$(sed 's/^listening on //' address) CI=true R_PROFILE_USER="$scratch/profile.R" \
  _R_CHECK_TESTS_NLINES_=0 R CMD check --no-manual jointdta_*.tar.gz
grep -F '[ FAIL' jointdta.Rcheck/tests/testthat.Rout | tail -n 1
grep -qx 'Status: OK' jointdta.Rcheck/00check.log
