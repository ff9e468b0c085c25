#pragma once

// What the rest of the modelled library needs of the system.

#include "primitives/posix/time/time.hpp"

namespace rouse::posix::os {

/// Groups of functions that share state, and so must not be entered again from a signal's handler.
enum class Unsafe : std::uint8_t { heap, streams, dates };

/// What a program can do, going by its imports. One that cannot pays nothing for it.
struct Abilities {
  bool has_system = false;
  /// It can signal or cancel another thread, or set a timer that signals.
  bool interrupts = false;
  bool cancels = false;
  /// It can make descriptors 0 to 2, or the standard streams, stand for something else.
  bool closes = false;
  bool redirects = false;
  bool duplicates = false;
  bool handles_signals = false;
  bool sends_signals = false;
  bool flushes_all = false;
  bool reads_file_times = false;
  bool sets_timers = false;
  bool sets_limits = false;
  bool calls_by_number = false;
  /// It can read a thread's name or priority back.
  bool reads_labels = false;
  /// The rest are learned as it runs. It has made a page unusable; and by Unsafe, a handler has
  /// called such a function.
  bool guards_pages = false;
  std::array<bool, 3> reenters{};
  /// It has made a process, or has executed a program.
  bool forks = false;
  /// Among processes or faults: a handler has run, and a process with shared memory was killed.
  bool runs_handlers = false;
  bool kills_sharers = false;
  /// It has asked whether a child has ended, without waiting.
  bool polls_children = false;
  /// Threads of the system's wait for it, and must not keep it from ending.
  bool has_assignment = false;

  /// Whether the system must know of every thread and its settings.
  [[nodiscard]] bool follows_threads() const { return interrupts || forks || has_assignment; }
  void note_import(std::string_view name);
  bool operator==(const Abilities&) const = default;
};
inline Abilities abilities;

/// What is learned has a name like that of an import, so that a trace keeps it.
inline constexpr std::string_view page_guards_import = "rouse_guards_pages";
inline constexpr std::array<std::string_view, 3> reentry_imports{
    "rouse_reenters_heap", "rouse_reenters_streams", "rouse_reenters_dates"};
inline constexpr std::string_view forks_import = "rouse_forks";
/// A signal can come from another process, or as a fault.
inline constexpr std::string_view interruptions_import = "rouse_interrupts";
inline constexpr std::string_view handlers_import = "rouse_runs_handlers";
inline constexpr std::string_view kills_import = "rouse_kills_sharers";
inline constexpr std::string_view polling_import = "rouse_polls_children";
/// Has the check start again, as if the program had this import.
inline void learn(std::string_view import) { ask(Op::need_import, 0, 0, 0, import); }

void bind_system(Bindings& bindings);
/// Sets the system up, unless that has been done. Left to the first calls of threads, it would make
/// those conflict.
void start();
/// Whether no other thread can touch the memory of the caller's process.
inline bool is_alone_in_process() {
  return (abilities.forks && !process_data().has_threads) || ask(Op::is_alone) != 0;
}
/// Has the process get this signal when its parent ends.
int set_death_signal(Address signal);
/// The model for `syscall`, or 0.
Address numbered_call(long number);

/// Makes a scheduling point, and then runs the signal handlers that are due.
void meet_interruptions();
inline void signal_point() {
  if (abilities.interrupts) [[unlikely]]
    meet_interruptions();
}
/// The same before a plain write, but only for the first few in a row.
void meet_interruptions_at_write();
void meet_cancellation();
inline void cancellation_point() {
  // A process that only prints or sleeps must still be able to die.
  if (abilities.interrupts && (abilities.cancels || abilities.forks)) [[unlikely]]
    meet_cancellation();
}

/// The time during which a thread is inside an unsafe function. Once any handler has called one of
/// its group, a signal can come then, and its handler must keep off what is `shared`.
class UnsafeCall {
 public:
  UnsafeCall(Unsafe group, const void* shared) {
    if (abilities.interrupts) [[unlikely]]
      is_marked_ = begin(group, shared);
  }
  UnsafeCall(const UnsafeCall&) = delete;
  UnsafeCall& operator=(const UnsafeCall&) = delete;
  ~UnsafeCall() {
    if (is_marked_) [[unlikely]]
      end();
  }

 private:
  static bool begin(Unsafe group, const void* shared);
  static void end();

  bool is_marked_ = false;
};

/// Calls the model of a system call by its number. Unlike the C library's function, that is no
/// cancellation point.
long call_by_number(Address model, const std::array<Word, 6>& arguments);

/// As Deadline::ask, but signals and cancellation end the wait where they would on Linux.
int ask_amid_interruptions(const Deadline& deadline, Op op, const volatile void* object, Word other,
                           Word flags, std::string_view text);
Word join_amid_interruptions(Word thread);
/// Takes the place of rouse_side_call, so that a thread that spins or idles in plain code still
/// meets its signals, and an access to a forbidden page raises one.
Word call_amid_interruptions(Op op, Word object, Word other, Word value, const char* text,
                             std::size_t length);

/// For RLIMIT_NOFILE.
void set_descriptor_limit(int count);
/// Flushes the streams whose other end can tell, as `exit` does.
void flush_at_exit();

/// Ends the process, unless it is the first and no other is left.
void exit_among_processes(int status, bool skips_handlers);
/// A thread function that ends its process as if by that signal, or for 0 with success.
Word kill_own_process(Word signal);
/// The thread of the caller's process that runs in this slot.
core::ThreadId thread_in_slot(core::layout::Slot slot);
/// The inverse of `gettid`.
std::size_t thread_with_id(std::size_t id);
/// How far --stdin has been read. Processes share that, once they can share descriptors.
InputStream& position_in_input();
/// By how much faults have set the wall clock.
Word& steps_of_clock();

/// Tells the system of a new thread. Call it in the same step as the spawn.
void note_new_thread(Word thread);

/// Whether the system must hear of the calling thread's settings and of its end.
inline bool follows_this_thread() {
  return abilities.follows_threads() || thread_data().has_signalled_itself;
}
/// Returns false for the last thread of a process among several, which must end that instead.
[[nodiscard]] bool note_end_of_thread();
void change_thread_settings(std::uint64_t mask, int cancel_state, int cancel_type);

}  // namespace rouse::posix::os
