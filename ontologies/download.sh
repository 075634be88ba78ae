#!/bin/sh
# Downloads the eleven ontologies that the paper measures, and verifies their checksums.
# Each belongs to its authors. Needs curl, and sha256sum or shasum.
#
# Usage: ontologies/download.sh [FOLDER]        (default: ontologies/paper, which git ignores)
# OXCFPQ_ONTOLOGY_SOURCE overrides the address of the folder to fetch from; file:// works too.
set -eu

here=$(dirname "$0")
folder=${1:-$here/paper}
source=${OXCFPQ_ONTOLOGY_SOURCE:-https://raw.githubusercontent.com/YaccConstructor/Meerkat/a84913f4b4575cf155418d0c6004eec981309f6b/core/src/test/resources/rdf}

checksum() {
    if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi <"$1" | cut -d ' ' -f 1
}

mkdir -p "$folder"
partial=$folder/.partial
trap 'rm -f "$partial"' EXIT

while read -r expected name; do
    if [ -f "$folder/$name" ] && [ "$(checksum "$folder/$name")" = "$expected" ]; then
        continue
    fi
    if ! curl --fail --silent --show-error --location --output "$partial" "${source%/}/$name"; then
        echo "error: $name: cannot be fetched from $source" >&2
        exit 1
    fi
    if [ "$(checksum "$partial")" != "$expected" ]; then
        echo "error: $name: its checksum is not the one in $here/paper.sha256" >&2
        exit 1
    fi
    mv "$partial" "$folder/$name"
    echo "$folder/$name"
done <"$here/paper.sha256"
