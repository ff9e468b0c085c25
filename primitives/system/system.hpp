#pragma once

// What the rest of the modelled library needs of the system.

#include "primitives/posix/time/time.hpp"

namespace rouse::posix::os {

/// What a program can do, going by its imports. One that cannot pays nothing for it.
struct Abilities {
  bool has_system = false;
  /// It can signal or cancel another thread, or set a timer that signals.
  bool interrupts = false;
  bool cancels = false;
  /// It can make descriptors 0 to 2, or the standard streams, stand for something else.
  bool closes = false;
  bool redirects = false;
  bool handles_signals = false;
  bool sends_signals = false;
  bool flushes_all = false;
  bool reads_file_times = false;
  bool sets_timers = false;
  bool calls_by_number = false;
  /// It can read a thread's name or priority back.
  bool reads_labels = false;

  void note_import(std::string_view name);
  bool operator==(const Abilities&) const = default;
};
inline Abilities abilities;

void bind_system(Bindings& bindings);
/// Sets the system up, unless that has been done. Left to the first calls of threads, it would make
/// those conflict.
void start();
/// The model for `syscall`, or 0.
Address numbered_call(long number);

/// Makes a scheduling point, and then runs the signal handlers that are due.
void meet_interruptions();
inline void signal_point() {
  if (abilities.interrupts) [[unlikely]]
    meet_interruptions();
}
void meet_cancellation();
inline void cancellation_point() {
  if (abilities.cancels && abilities.interrupts) [[unlikely]]
    meet_cancellation();
}
/// As Deadline::ask, but signals and cancellation end the wait where they would on Linux.
int ask_amid_interruptions(const Deadline& deadline, Op op, const volatile void* object, Word other,
                           Word flags, std::string_view text);
Word join_amid_interruptions(Word thread);
/// Takes the place of rouse_side_call, so that a thread that spins or idles in plain code still
/// meets its signals.
Word call_amid_interruptions(Op op, Word object, Word other, Word value, const char* text,
                             std::size_t length);

/// Tells the system of a new thread. Call it in the same step as the spawn.
void note_new_thread(Word thread);

/// Whether the system must hear of the calling thread's settings and of its end.
inline bool follows_this_thread() {
  return abilities.interrupts || thread_data().has_signalled_itself;
}
void note_end_of_thread();
void change_thread_settings(std::uint64_t mask, int cancel_state, int cancel_type);

}  // namespace rouse::posix::os
