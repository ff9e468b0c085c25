#include "primitives/system/call.hpp"

#include <pthread.h>
#include <sys/syscall.h>

#include <bit>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

using Note = core::SystemNote;

std::array<Address, 512> calls_by_number;

std::uint32_t ready_bit(ThreadId id) { return 1U << id % 32U; }

bool can_go_on(ThreadId id) {
  Task& task = state().tasks[id];
  if (task.condition != nullptr && task.condition(task)) return true;
  if (task.is_stopped) return false;
  const auto has_event = [&](Watch watch) {
    return (file(watch.file).events(id) & watch.events) != 0 ||
           (task.amount != 0 && file(watch.file).has_enough(task.amount));
  };
  return is_interrupted(id) || (pending_for(id) & task.awaited) != 0 ||
         (task.deadline != 0 && task.deadline != next_deadline()) ||
         task.watches.find(has_event) != nullptr;
}

bool awaits_outside(Task& task) {
  const auto listens = [](Watch watch) {
    return (watch.events & readable) != 0 && file(watch.file).awaits_clients();
  };
  return (task.awaited & outside_signals()) != 0 ||
         (checks(Check::waits_by_behaviour) && task.watches.find(listens) != nullptr);
}

void find_ready_waiters() {
  const Bookkeeping ready_bits;
  std::uint32_t& ready = state().ready;
  ready = 0;
  for_each_waiter([&](ThreadId id) {
    if ((ready & ready_bit(id)) == 0 && can_go_on(id)) ready |= ready_bit(id);
  });
}

/// Returns whether the thread's alarm has ended the wait.
[[gnu::always_inline]] inline bool await_answer(ThreadId id, Word flags) {
  const bool has_timed_out =
      ask(Op::await, &state().ready, abi::guard(ready_bit(id), ready_bit(id)),
          flags | abi::flag::system) != 0;
  has_timed_out ? enter() : expire_timers();
  set_waiting(id, false);
  return has_timed_out;
}

}  // namespace

void forget_wait(Task& task) {
  while (task.watches.size > 0) {
    File& watched = file(task.watches.begin()->file);
    task.watches.erase(task.watches.begin());
    watched.let_go();
  }
  task.waits_at_cancellation_point = task.awaits_lock = false;
  task.awaited = 0;
  task.deadline = 0;
  task.amount = 0;
  task.condition = nullptr;
  task.argument = 0;
}

void set_waiting(ThreadId id, bool is_waiting) {
  Task& task = state().tasks[id];
  if (std::exchange(task.is_waiting, is_waiting) == is_waiting) return;
  const Bookkeeping list_of_waiters;
  std::uint32_t* link = &state().first_waiter;
  while (*link != 0 && *link <= id) link = &state().tasks[*link - 1].next_waiter;
  if (is_waiting) {
    task.next_waiter = std::exchange(*link, id + 1U);
  } else {
    *link = std::exchange(task.next_waiter, 0);
  }
}

void start() {
  if (state().has_started) return;
  state().tasks[0].is_live = true;
  state().task_limit = 1;
  start_first_process();
  open_standard_descriptors();
  state().has_started = true;
}

void enter() {
  ask(Op::access, &state().ready, 0, orders_nothing | abi::flag::system | abi::flag::unless_alone);
  start();
  expire_timers();
}

void publish() {
  pass_on_signals();
  find_ready_waiters();
  keep_timers_running();
}

void start_system_thread(abi::ThreadFunction function, size_t argument, std::string_view name) {
  constexpr abi::Spawn how{.group = abi::Spawn::for_system};
  ask(Op::detach, ask(Op::spawn, argument, function, std::bit_cast<Word>(how), name), 0,
      abi::flag::continued);
}

SystemCall::SystemCall(const Spec& spec) : spec_(spec) {
  enter();
  offer_signal_faults();
  take_interruptions((spec.traits & cancels) != 0);
}

void SystemCall::use_mask(const SignalSet* mask) {
  if (mask != nullptr) usual_mask_ = set_mask(get(mask));
}

void SystemCall::watch(File& file, unsigned events) {
  ++file.references;
  own_task().watches.add({file.id(), static_cast<std::uint16_t>(events)},
                         "244 descriptors in one wait");
}

void await_readiness(Word flags) {
  set_waiting(core::running_thread, true);
  publish();
  await_answer(core::running_thread, flags);
}

Result SystemCall::wait(bool is_at_ease) {
  const ThreadId id = own_id();
  Task& task = state().tasks[id];
  task.waits_at_cancellation_point = ((spec_.traits & cancels) != 0 && !task.calls_by_number) ||
                                     thread_data().cancel_type == PTHREAD_CANCEL_ASYNCHRONOUS;
  if (limit_ != 0) offer_signal_faults();
  for (size_t i = 0; may_meet(Fault::net) && i < task.watches.size; ++i)
    file(task.watches.items[i].file).offer_reset();
  const Result result = is_interrupted(id) ? interrupted : limit_ == 0 ? -ETIMEDOUT : 0;
  if (result == 0) {
    // Outside the bookkeeping, this shows the search which words can end the wait.
    [[maybe_unused]] const volatile bool is_over = can_go_on(id);
    set_waiting(id, true);
    publish();
    if (spec_.name != nullptr) tell({.stage = Note::blocks, .text = spec_.name});
    if (limit_ > 0 && !std::exchange(is_armed_, true)) ask(Op::arm, limit_);
    if (await_answer(id, (is_armed_ ? abi::flag::timed : 0) |
                             (is_at_ease ? abi::flag::at_ease : 0) |
                             (awaits_outside(task) ? abi::flag::from_outside : 0)))
      limit_ = 0;
  }
  forget_wait(task);
  return result;
}

Result SystemCall::wait_until(bool (*condition)(const Task& task), Word argument, bool is_at_ease) {
  for (Task& task = own_task();;) {
    task.argument = argument;
    if (condition(task)) return task.argument = 0, 0;
    task.condition = condition;
    if (const Result error = wait(is_at_ease)) return error;
  }
}

long SystemCall::finish(Result result) {
  if (is_armed_) ask(Op::disarm);
  const bool was_interrupted = result == interrupted || result == -EINTR;
  if (spec_.name != nullptr) {
    tell({.stage = (spec_.traits & moves_bytes) != 0 ? Note::has_moved : Note::returns,
          .text = spec_.name,
          .number = was_interrupted ? -EINTR : result});
  }
  if (usual_mask_ && !was_interrupted) set_mask(*std::exchange(usual_mask_, std::nullopt));
  const Handled handled = take_interruptions(was_interrupted && (spec_.traits & cancels) != 0,
                                             usual_mask_ ? &*usual_mask_ : nullptr);
  publish();
  if (!was_interrupted && result >= 0) {
    // What the call has set off, such as the end of a new child, can interrupt the next statement.
    if (abilities.runs_handlers && spec_.name != nullptr && handled_signals() != 0) signal_point();
    return result;
  }
  // A signal handler may run just after errno is set, which exposes a handler that does not
  // preserve errno.
  if (!was_interrupted) return errno_status(static_cast<int>(-result)), signal_point(), -1;
  const bool restarts =
      handled == Handled::none || (handled == Handled::restarting && result == interrupted);
  return restarts ? start_again : errno_status(EINTR);
}

Address Calls::numbered(long number) {
  return static_cast<size_t>(number) < calls_by_number.size() ? calls_by_number[number] : 0;
}

void Calls::bind(const char* name, long number, Address function) {
  library.add({name, std::string(name) + "64"}, core::pointer_to(function));
  if (number != no_number) calls_by_number.at(number) = function;
}

void bind_system(Bindings& bindings) {
  Calls calls(bindings);
  for (const auto bind :
       {bind_descriptors,     bind_pipes,           bind_event_files,    bind_polling,
        bind_epoll,           bind_sockets,         bind_socket_options, bind_host_names,
        bind_files,           bind_paths,           bind_file_locks,     bind_directories,
        bind_temporary_files, bind_mappings,        bind_streams,        bind_signals,
        bind_timers,          bind_cancellation,    bind_terminals,      bind_interfaces,
        bind_copying,         bind_file_systems,    bind_named_objects,  bind_absent_calls,
        bind_forking,         bind_waiting,         bind_groups,         bind_exec,
        bind_spawning,        bind_shared_segments, bind_semaphore_sets, bind_typed_queues,
        bind_named_queues})
    bind(calls);

  calls.wrap("getrandom", SYS_getrandom, fill_with_entropy);
}

Word& steps_of_clock() { return state().steps_of_clock; }

Address numbered_call(long number) { return Calls::numbered(number); }

}  // namespace rouse::posix::os
