#!/usr/bin/env bash
# Unpacks the packages whose files the compression benchmark uses, each into a folder of its own.
# Installing them would not do: container images leave out documentation.
# Usage: scripts/lib/fetch_corpus.sh FOLDER
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$(readlink -f "$0")")/common.sh"

mkdir -p "$1"
cd "$1"
for package in "${corpus_packages[@]}"; do
  [[ -d $package ]] && continue
  command -v apt-get >/dev/null || die "Unpack Debian's package $package into $1/$package."
  # Without root the lists may be stale, but a download needs none.
  apt-get -qq download "$package" || { apt_get update && apt-get -qq download "$package"; } ||
    die "Could not download $package."
  dpkg-deb --extract "$package"_*.deb "$package.part"
  rm "$package"_*.deb
  mv "$package.part" "$package"
done
