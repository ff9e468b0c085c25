#pragma once

// Shorthands for the tables of verdicts that most of the catalogue declares.

// clang-format off

/// The verdicts under mesa and under hoare, each without and with spurious wakeups.
#define SAFETY(mesa, mesa_spurious, hoare, hoare_spurious) \
  {mesa_spurious},                                         \
  {mesa, "--semantics mesa --spurious 0"},                 \
  {mesa_spurious, "--semantics mesa --spurious 2"},        \
  {hoare, "--semantics hoare --spurious 0"},               \
  {hoare_spurious, "--semantics hoare --spurious 2"}

#define ALWAYS(verdict) SAFETY(verdict, verdict, verdict, verdict)

/// Who can starve (none, reader, writer or both) with 2 readers and 1 writer, 1 and 2, and 2 and 2.
#define STARVES_WITH_FIFO_ENTRY(...) STARVES("--entry fifo --fairness weak", __VA_ARGS__)
#define STARVES_WITH_ANY_ENTRY(...) STARVES("--entry any --fairness strong", __VA_ARGS__)

#define STARVES(scheduling, two_one, one_two, two_two)                                      \
  STARVES_##two_one("--spurious 0 --wake fifo " scheduling " --set readers=2 --set writers=1"), \
  STARVES_##one_two("--spurious 0 --wake fifo " scheduling " --set readers=1 --set writers=2"), \
  STARVES_##two_two("--spurious 0 --wake fifo " scheduling " --set readers=2 --set writers=2")
#define STARVES_none(options) EACH_SIDE("ok", "ok", options)
#define STARVES_reader(options) EACH_SIDE("starvation", "ok", options)
#define STARVES_writer(options) EACH_SIDE("ok", "starvation", options)
#define STARVES_both(options) EACH_SIDE("starvation", "starvation", options)
#define EACH_SIDE(readers, writers, options)                          \
  {readers, options " --set watch_readers=1 --set watch_writers=0"}, \
  {writers, options " --set watch_readers=0 --set watch_writers=1"}

// clang-format on
