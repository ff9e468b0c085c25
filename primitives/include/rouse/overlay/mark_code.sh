# gcc runs each of its stages through this script, by -wrapper. To the compiler's output it adds the
# marks of code_marks.h for inline assembly, for the functions that are exempt from the thread
# sanitizer, and for loops that begin together. The compiler brackets the first itself, and shows
# the others in dumps.
# shellcheck shell=sh

case ${1##*/} in cc1 | cc1plus) ;; *) exec "$@" ;; esac
for word; do
  case $word in -E | -fsyntax-only | --output-pch* | -fdump-tree-optimized* | -fdump-tree-all*) exec "$@" ;; esac
done

work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
output=- level=-O0 previous=
for word; do
  shift
  if [ "$previous" = -o ]; then
    output=$word
  elif [ "$word" != -o ]; then
    set -- "$@" "$word"
  fi
  case $word in -O*) level=$word ;; esac
  previous=$word
done
: >"$work/dump"
: >"$work/loops"
[ "$level" != -O0 ] || set -- "$@" -fdump-tree-eh-lineno="$work/loops"
"$@" -o "$work/code" -fdump-tree-optimized="$work/dump" || exit

[ "$output" = - ] || exec >"$output"
LC_ALL=C awk '
  function open_mark(kind, label) {
    label = ".Lrouse_mark" ++marks
    print label ": .pushsection .debug_rouse,\"?\"; .quad " kind ", " label ", " label "_end; .popsection"
    return label "_end:"
  }
  # Each loop still has a label of its own here. Those with no code between them share a place.
  function read_loops(    i, label) {
    if ($NF ~ /:$/ && (NF == 1 || $(NF - 1) ~ /]$/)) {
      place_of[substr($NF, 1, length($NF) - 1)] = place
      return
    }
    for (i = 1; i < NF; i++) {
      if ($i != "goto") continue
      label = substr($(i + 1), 1, length($(i + 1)) - 1)
      if (!(label in place_of)) continue
      if (++loops_at[place_of[label]] == 2) shared[symbol ":"] = shared[symbol ":"] " " line_at[place_of[label]]
      delete place_of[label]
    }
    if (/^ *(\[[^]]*] )?(goto |if \([0-9]+ != 0\)|\/\/)/) return
    if (match($0, /:[0-9]+:[0-9]+[] ]/)) line_at[place] = substr($0, RSTART + 1) + 0
    place++
  }
  FILENAME != ARGV[3] && /^;; Function .*, funcdef_no=/ {
    symbol = $0
    sub(/, funcdef_no=.*/, "", symbol)
    sub(/.* \(\*?/, "", symbol)
    split("", place_of)
  }
  FILENAME == ARGV[2] { read_loops(); next }
  FILENAME == ARGV[1] {
    if (/^__attribute__.*no_sanitize \(([^)]* )?thread[ )]/) exempt[symbol ":"] = symbol ","
    next
  }
  assembly_end && ($0 == "# 0 \"\" 2" || $0 == "#NO_APP") { print assembly_end; assembly_end = "" }
  function_end && $1 == ".size" && $2 == name { print function_end; function_end = "" }
  { print }
  !assembly_end && /^# [0-9]+ ".*" 1$/ { assembly_end = open_mark(1) }
  $0 in exempt { name = exempt[$0]; function_end = open_mark(2) }
  $0 in shared {
    label = ".Lrouse_mark" ++marks
    print label ":"
    for (i = split(shared[$0], lines, " "); i > 0; i--)
      print ".pushsection .debug_rouse,\"?\"; .quad 4, " label ", " lines[i] "; .popsection"
  }
' "$work/dump" "$work/loops" "$work/code"
