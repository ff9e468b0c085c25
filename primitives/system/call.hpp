#pragma once

#include <optional>

#include "core/guest/system_note.hpp"
#include "core/platform/system_calls.hpp"
#include "primitives/system/state.hpp"

namespace rouse::posix::os {

class File;

/// What a model returns if a signal or a cancellation has ended its wait. Like Linux's ERESTARTSYS,
/// it makes the call start again under SA_RESTART. A call that never restarts returns -EINTR
/// instead.
inline constexpr Result interrupted = -512;
inline constexpr Result start_again = -513;

enum Traits : unsigned { plain = 0, cancels = 1, moves_bytes = 2, transfers = 3 };

struct Spec {
  /// Null for a call that a story leaves out.
  const char* name;
  Traits traits;
};

/// Enters the thread in the list of waiters, or takes it out.
void set_waiting(ThreadId id, bool is_waiting);

/// Blocks the caller until what its Task says may have come.
void await_readiness(Word flags);
/// Clears what the task's last wait was for.
void forget_wait(Task& task);

/// Begins a system call: makes its scheduling point, and lets the timers expire that are due.
void enter();
/// Ends the changes that began with `enter`: works out which waiting threads could go on.
void publish();
/// As `enter`, but within the step that is under way.
[[gnu::always_inline]] inline void enter_in_step() {
  ask(Op::access, &state().ready, 0, orders_nothing | abi::flag::system | abi::flag::continued);
}
/// Starts a thread that belongs to no process, and that nobody joins.
void start_system_thread(abi::ThreadFunction function, size_t argument, std::string_view name);

inline void tell(const core::SystemNote& note) {
  if (core::circumstances.is_narrated)
    ask(Op::system_note, 0, 0, 0, {reinterpret_cast<const char*>(&note), sizeof note});
}

/// One system call of one thread.
class SystemCall {
 public:
  explicit SystemCall(const Spec& spec);
  /// Runs the handlers that are due, and returns as the C library does, or `start_again`.
  long finish(Result result);

  /// Tells the narrator which path the call is about.
  static void mention(const char* text) {
    tell({.stage = core::SystemNote::mentions, .text = text});
  }

  /// Sets how long all the call's waits may take together. A negative time means for ever.
  void limit(Word nanoseconds) { limit_ = nanoseconds; }
  [[nodiscard]] bool is_limited() const { return limit_ >= 0; }
  /// Returns what is left of that limit. The call must not wait again afterwards.
  Word time_left() {
    return std::exchange(is_armed_, false) ? ask(Op::disarm, 0, 0, abi::flag::peek) : limit_;
  }
  /// Replaces the thread's mask until the call ends.
  void use_mask(const SignalSet* mask);

  /// Makes the next wait end at these events on the file. The file stays open until that wait is
  /// over.
  static void watch(File& file, unsigned events);
  /// Blocks. Returns 0 when the caller should test its condition again, and otherwise -ETIMEDOUT or
  /// `interrupted`.
  Result wait() { return wait(running_task().watches.size == 0); }
  Result wait_for(File& file, unsigned events) {
    watch(file, events);
    return wait();
  }
  /// The wait also ends when the file has enough for this amount; see File::has_enough.
  Result wait_for(File& file, unsigned events, std::uint64_t amount) {
    own_task().amount = amount;
    return wait_for(file, events);
  }
  /// Waits until the condition holds for the caller's task, which gets this argument. A thread that
  /// is at ease there does not starve, however long that takes.
  Result wait_until(bool (*condition)(const Task& task), Word argument, bool is_at_ease = false);

 private:
  Result wait(bool is_at_ease);

  const Spec& spec_;
  Word limit_ = -1;
  bool is_armed_ = false;
  std::optional<SignalSet> usual_mask_;
};

inline constexpr std::string_view in_system_call = "passes a system call";

/// Later arguments may be optional, and then hold anything.
template <class... Rest>
void expect_written_arguments(const Spec& /*spec*/, Rest... /*rest*/) {}
template <class... Rest>
void expect_written_arguments(const Spec& spec, int descriptor, Rest... rest) {
  expect_written(descriptor, in_system_call);
  if constexpr (sizeof...(Rest) >= 2) {
    const auto check_buffer = [](auto buffer, auto size, auto... /*more*/) {
      expect_written(size, in_system_call);
      if constexpr (std::is_same_v<decltype(size), std::size_t> &&
                    (std::is_same_v<decltype(buffer), const void*> ||
                     std::is_same_v<decltype(buffer), const char*>))
        expect_written(buffer, size, in_system_call);
    };
    if ((spec.traits & moves_bytes) != 0) check_buffer(rest...);
  }
}

/// A model of a system call, as a function of the C library.
template <auto model>
struct Entry;

template <class... Arguments, Result (*model)(SystemCall&, Arguments...)>
struct Entry<model> {
  static inline Spec spec{};

  [[gnu::noinline]] static long call(Arguments... arguments) {
    expect_written_arguments(spec, arguments...);
    for (;;) {
      SystemCall current(spec);
      if (const long result = current.finish(model(current, arguments...)); result != start_again)
        return result;
    }
  }
};

/// Calls a model, and returns its error number as the pthread functions do, with errno left alone.
template <auto model, class... Arguments>
int error_of(Arguments... arguments) {
  const int before = errno;
  return Entry<model>::call(arguments...) == 0 ? 0 : std::exchange(errno, before);
}

/// Binds calls by their names, and by their numbers for `syscall`.
class Calls {
 public:
  static constexpr long no_number = -1;

  explicit Calls(Bindings& bindings) : library(bindings) {}

  template <auto model>
  void add(const char* name, long number, Traits traits = plain) {
    Entry<model>::spec = {name, traits};
    bind(name, number, core::address_of(&Entry<model>::call));
  }
  /// Binds a function that is no step itself, but may call the models of other calls.
  template <class Function>
  void wrap(const char* name, long number, Function* function) {
    bind(name, number, core::address_of(function));
  }
  template <class Function>
  void wrap(const char* name, Function* function) {
    wrap(name, no_number, function);
  }

  /// 0 if it is not modelled.
  static Address numbered(long number);

  Bindings& library;

 private:
  /// Binds the name, and its form for large files, which ends in 64.
  void bind(const char* name, long number, Address function);
};

void bind_descriptors(Calls& calls);
void bind_pipes(Calls& calls);
void bind_event_files(Calls& calls);
void bind_polling(Calls& calls);
void bind_epoll(Calls& calls);
void bind_sockets(Calls& calls);
void bind_socket_options(Calls& calls);
void bind_host_names(Calls& calls);
void bind_files(Calls& calls);
void bind_paths(Calls& calls);
void bind_file_locks(Calls& calls);
void bind_directories(Calls& calls);
void bind_temporary_files(Calls& calls);
void bind_mappings(Calls& calls);
void bind_streams(Calls& calls);
void bind_signals(Calls& calls);
void bind_timers(Calls& calls);
void bind_cancellation(Calls& calls);
void bind_terminals(Calls& calls);
void bind_interfaces(Calls& calls);
void bind_copying(Calls& calls);
void bind_file_systems(Calls& calls);
void bind_named_objects(Calls& calls);
void bind_absent_calls(Calls& calls);
void bind_forking(Calls& calls);
void bind_waiting(Calls& calls);
void bind_groups(Calls& calls);
void bind_exec(Calls& calls);
void bind_spawning(Calls& calls);
void bind_shared_segments(Calls& calls);
void bind_semaphore_sets(Calls& calls);
void bind_typed_queues(Calls& calls);
void bind_named_queues(Calls& calls);

}  // namespace rouse::posix::os
