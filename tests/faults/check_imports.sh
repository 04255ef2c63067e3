#!/usr/bin/env bash
# Fails if the shared library could print, end the process or handle a signal, or has a malloc.
# Usage: check_imports.sh NM SHARED_LIBRARY STATIC_LIBRARY
set -euo pipefail

output='std(out|err)|_ZSt4c(out|err|log)|(__)?v?[fd]?printf(_chk)?|f?puts|putchar|perror|syslog'
ending='_?exit|_Exit|quick_exit|raise|kill|pthread_kill'
signals='signal|sigaction|sigaltstack|_ZSt13set_terminatePFvvE|_ZSt15set_new_handlerPFvvE'
allocators='malloc|calloc|realloc|free|aligned_alloc|_Zn[wa].*|_Zd[la].*'

symbols=$("$1" --dynamic "$2")
grep -q ' T pannier_open' <<<"$symbols"
if grep -E " [Uw] ($output|$ending|$signals)(@|$)| [TWi] ($allocators)(@|$)" <<<"$symbols"; then
  echo "The library must neither use nor define these." >&2
  exit 1
fi

# hiredis 0.14 names abort in its code for connecting, which is linked in but never called.
own=$("$1" "$3")
if grep -E " U (abort|redis(Async)?Connect.*)$" <<<"$own"; then
  echo "The library's own code must not use these." >&2
  exit 1
fi
