# gcc runs each of its stages through this script, by -wrapper. To the compiler's output it adds the
# marks of code_marks.h for inline assembly, and for the functions that are exempt from the thread
# sanitizer. The compiler brackets the former itself, and names the latter in a dump.
# shellcheck shell=sh

case ${1##*/} in cc1 | cc1plus) ;; *) exec "$@" ;; esac
for word; do
  case $word in -E | -fsyntax-only | --output-pch* | -fdump-tree-optimized* | -fdump-tree-all*) exec "$@" ;; esac
done

work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
output=- previous=
for word; do
  shift
  if [ "$previous" = -o ]; then
    output=$word
  elif [ "$word" != -o ]; then
    set -- "$@" "$word"
  fi
  previous=$word
done
: >"$work/dump"
"$@" -o "$work/code" -fdump-tree-optimized="$work/dump" || exit

[ "$output" = - ] || exec >"$output"
LC_ALL=C awk '
  function open_mark(kind, label) {
    label = ".Lrouse_mark" ++marks
    print label ": .pushsection .debug_rouse,\"?\"; .quad " kind ", " label ", " label "_end; .popsection"
    return label "_end:"
  }
  FILENAME == ARGV[1] {
    if (/^;; Function .*, funcdef_no=/) {
      symbol = $0
      sub(/, funcdef_no=.*/, "", symbol)
      sub(/.* \(\*?/, "", symbol)
    }
    if (/^__attribute__.*no_sanitize \(([^)]* )?thread[ )]/) exempt[symbol ":"] = symbol ","
    next
  }
  assembly_end && ($0 == "# 0 \"\" 2" || $0 == "#NO_APP") { print assembly_end; assembly_end = "" }
  function_end && $1 == ".size" && $2 == name { print function_end; function_end = "" }
  { print }
  !assembly_end && /^# [0-9]+ ".*" 1$/ { assembly_end = open_mark(1) }
  $0 in exempt { name = exempt[$0]; function_end = open_mark(2) }
' "$work/dump" "$work/code"
