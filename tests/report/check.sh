#!/usr/bin/env bash
# Writes reports with the built program, and has inspect.html check them in Chromium.
# Usage: tests/report/check.sh [FOLDER]    A folder gets screenshots, in light and in dark.
shots=${1:+$(realpath -m "$1")}
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$(readlink -f "$0")")/../../scripts/lib/common.sh"

pannier=$PWD/$PANNIER_BUILD_FOLDER/pannier
[[ -x $pannier ]] || die "Build the program first, with scripts/test or scripts/demo."
[[ -n ${CHROMIUM:-} ]] || install_packages "${report_packages[@]}"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp tests/report/inspect.html "$work"
cd "$work"

browse() {
  local flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --user-data-dir="$work/profile")
  ((EUID != 0)) || flags+=(--no-sandbox)
  timeout 120 "${CHROMIUM:-chromium}" "${flags[@]}" "$@" 2>browser.log ||
    die "Chromium failed: $(tail -n 5 browser.log)"
}

# inspect.html expects this name and these keys, which are the most requested.
trace='<img src=x onerror=alert(1)>&amp;.csv'
keys=('</table><script>document.title=1</script>' "<svg onload='document.title=2'>"
  '&lt;b&gt;<!--' $'caf\xc3\xa9\xe2\x80\xae\x1b[31m' "$(printf 'w%.0s' {1..5000})")
"$pannier" generate --requests 5000 --keys 2000 --skew 0.5 >"$trace"
for ((round = 0; round < 100; ++round)); do printf '5,%s,100,1\n' "${keys[@]}"; done >>"$trace"

{
  "$pannier" advise "$trace" --report advise.html
  "$pannier" advise "$trace" --policy lru --target-hit-ratio 99% --report unreachable.html
  "$pannier" replay "$trace" --report replay.html
  echo 0,only,0 | "$pannier" replay - --policy lru --budget 0 --report least.html
} >/dev/null

# The flag lets inspect.html look into its frames.
dom=$(browse --allow-file-access-from-files --dump-dom "file://$work/inspect.html")
verdict=${dom#*<output>}
verdict=${verdict%%</output>*}
echo "$verdict"
[[ $verdict == Passed:* ]] || die "The report fails in Chromium."

[[ -n $shots ]] || exit 0
mkdir -p "$shots"
view=(--hide-scrollbars "--window-size=1240,2500" "file://$work/advise.html")
browse --screenshot="$shots/light.png" "${view[@]}"
browse --screenshot="$shots/dark.png" --force-dark-mode "${view[@]}"
