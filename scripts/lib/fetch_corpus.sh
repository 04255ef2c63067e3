#!/usr/bin/env bash
# Unpacks the packages whose files the compression benchmark uses, each into a folder of its own.
# Installing them would not do: container images leave out documentation.
# Usage: scripts/lib/fetch_corpus.sh FOLDER
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$(readlink -f "$0")")/common.sh"

for package in "${corpus_packages[@]}"; do
  extract_packages "$1/$package" "$package"
done
