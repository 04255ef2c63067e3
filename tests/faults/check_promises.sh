#!/usr/bin/env bash
# Fails if a page of promises names a test that does not exist, or none for some promise.
set -euo pipefail
cd "$(dirname "$0")/../.."

pages=(docs/promises.md docs/fleet.md)
name='[A-Z][A-Za-z0-9]*\.[A-Z][A-Za-z0-9]*'
named=$(grep -ohE "\`$name\`" "${pages[@]}" | tr -d '`' | sort -u)
defined=$({
  grep -rhzoE --include='*.cc' 'TEST(_[FP])?\(\w+,\s+\w+' tests | tr -d ' \n' | tr ',\0' '.\n'
  grep -rhoE --include=CMakeLists.txt --include='*.cmake' "NAME $name" tests
} | sed -E 's/.*[( ]//' | sort -u)

missing=$(comm -23 <(echo "$named") <(echo "$defined"))
untested=$(grep -E '^\| [0-9]+ \|' "${pages[@]}" | grep -vE "\`$name\`" || true)
[[ -z $missing ]] || echo "No such test: $missing" >&2
[[ -z $untested ]] || echo "No test is named for: $untested" >&2
[[ -z $missing$untested ]]
