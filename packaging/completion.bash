# shellcheck shell=bash
# Completion for rouse. It asks the program for its options and scenarios, so it cannot fall behind.

_rouse() {
  local program=$1 word=$2 previous=$3 command=${COMP_WORDS[1]} choices
  if ((COMP_CWORD == 1)); then
    choices=$("$program" --help | sed -n '/^Subcommands/,/^$/s/^  \([a-z]*\) .*/\1/p')
  elif [[ $command == build ]]; then
    # The rest is another program's command line.
    choices=
    ((COMP_CWORD != 2)) || choices="-- --help"
    [[ $COMP_CWORD != 3 || $previous != -- ]] || choices="make cmake meson ninja ./configure"
  elif [[ $word == -* ]]; then
    choices=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \(-h,\)\?\(--[a-z-]*\).*/\2/p')
  else
    case $previous in
      --semantics) choices="mesa hoare signal-and-wait signal-and-exit" ;;
      --wake | --entry) choices="any fifo" ;;
      --fairness) choices="strong weak" ;;
      --memory-model) choices="sc c11 auto" ;;
      --checks) choices="overflow leaks overflow,leaks none" ;;
      --stub) choices= ;;
      --races) choices="report explore" ;;
      --findings) choices="first all" ;;
      --long-steps) choices="whole cut" ;;
      --starvation) choices="report ignore" ;;
      --sleeps) choices="timed any" ;;
      --draws) choices="sequence narrow wide" ;;
      --counters) choices="run frozen" ;;
      --clock) choices="real hidden" ;;
      --heap) choices="reuse fresh cached" ;;
      --dead-values) choices="clear keep" ;;
      --strategy) choices="auto states symbolic dpor steered bounded random pct random-dfs" ;;
      --symmetry | --remember-steps | --explain-states) choices="on off" ;;
      --reductions) choices="auto on off" ;;
      --format) choices="text json html junit sarif markdown" ;;
      --*) choices= ;;
      *)
        case $command in
          replay | fix | grade) choices= ;;
          exercise) choices=$("$program" exercise | sed -n 's/^[a-z]*  *\([a-z][a-z-]*\) .*/\1/p') ;;
          *) choices=$("$program" list | sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p') ;;
        esac
        ;;
    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _rouse rouse
