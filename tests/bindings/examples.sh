# shellcheck shell=bash
# The docs' examples for a binding. Source common.sh first.

doc_pages=("$PWD/README.md" "$PWD"/docs/*.md)

# Writes each fenced block whose language matches $1 to a file of its own in ./examples, named after
# its page and line, with the extension $2. Each is a whole program.
extract_examples() {
  mkdir examples
  awk -v opening="^ *\`\`\`($1)( |$)" -v extension="$2" '
    /^ *```/ { file = "" }
    file { print substr($0, indent) >file }
    $0 ~ opening {
      page = FILENAME
      gsub(/.*\/|\.md$/, "", page)
      file = "examples/" page "_" FNR "." extension
      indent = index($0, "`")
      ++count
    }
    END { exit count == 0 }' "${doc_pages[@]}" || die "The docs have no example in $1."
}
