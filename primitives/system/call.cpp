#include "primitives/system/call.hpp"

#include <pthread.h>
#include <sys/syscall.h>

#include "primitives/system/descriptors/file.hpp"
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
}

}  // namespace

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

SystemCall::SystemCall(const Spec& spec) : spec_(spec) {
  enter();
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

Result SystemCall::wait() {
  const ThreadId id = own_id();
  Task& task = state().tasks[id];
  task.waits_at_cancellation_point = ((spec_.traits & cancels) != 0 && !task.calls_by_number) ||
                                     thread_data().cancel_type == PTHREAD_CANCEL_ASYNCHRONOUS;
  const Result result = is_interrupted(id) ? interrupted : limit_ == 0 ? -ETIMEDOUT : 0;
  if (result == 0) {
    // Outside the bookkeeping, this shows the search which words can end the wait.
    [[maybe_unused]] const volatile bool is_over = can_go_on(id);
    set_waiting(id, true);
    publish();
    if (spec_.name != nullptr) tell({.stage = Note::blocks, .text = spec_.name});
    if (limit_ > 0 && !std::exchange(is_armed_, true)) ask(Op::arm, limit_);
    const Word flags = abi::flag::system | (is_armed_ ? abi::flag::timed : 0) |
                       (task.watches.size == 0 ? abi::flag::at_ease : 0) |
                       (awaits_outside(task) ? abi::flag::from_outside : 0);
    if (ask(Op::await, &state().ready, abi::guard(ready_bit(id), ready_bit(id)), flags) != 0) {
      limit_ = 0;
      enter();
    } else {
      expire_timers();
    }
    set_waiting(id, false);
  }
  forget_wait(task);
  return result;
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
  if (!was_interrupted && result >= 0) return result;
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
       {bind_descriptors,     bind_pipes,        bind_event_files,    bind_polling,
        bind_epoll,           bind_sockets,      bind_socket_options, bind_host_names,
        bind_files,           bind_paths,        bind_file_locks,     bind_directories,
        bind_temporary_files, bind_mappings,     bind_streams,        bind_signals,
        bind_timers,          bind_cancellation, bind_terminals,      bind_interfaces,
        bind_copying,         bind_file_systems, bind_named_objects,  bind_absent_calls})
    bind(calls);

  calls.wrap("getpid", SYS_getpid, get_process_id);
  calls.wrap(
      "getppid", SYS_getppid, +[] { return 0L; });
  // The process leads its own group and session.
  for (const auto& [name, number] : {std::pair{"getpgid", SYS_getpgid}, {"getsid", SYS_getsid}}) {
    calls.wrap(
        name, number, +[](pid_t process) -> long {
          return process == 0 || process == process_id ? process_id : errno_status(ESRCH);
        });
  }
  calls.wrap("getpgrp", get_process_id);
  calls.wrap("getrandom", SYS_getrandom, fill_with_entropy);
}

Address numbered_call(long number) { return Calls::numbered(number); }

}  // namespace rouse::posix::os
