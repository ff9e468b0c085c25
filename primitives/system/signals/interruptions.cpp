// Where a thread meets its signals and its cancellation.

#include <pthread.h>
#include <sys/wait.h>
#include <ucontext.h>

#include <algorithm>
#include <cstring>
#include <tuple>

#include "core/guest/page_rights.hpp"
#include "core/guest/plain_points.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/memory/mappings.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

using core::SystemNote;

bool must_end(const Task& task) { return task.is_cancelled && !task.refuses_cancellation; }

[[noreturn]] void end_cancelled(Task& task) {
  task.is_cancelled = false;
  task.refuses_cancellation = true;
  thread_data().cancel_state = PTHREAD_CANCEL_DISABLE;
  acquire(&task);
  const bool is_asynchronous = thread_data().cancel_type == PTHREAD_CANCEL_ASYNCHRONOUS;
  if (is_asynchronous) assume(core::Assumption::cancellation_points);
  tell({.stage = SystemNote::is_cancelled});
  publish();
  if (is_asynchronous) run_cleanup_handlers();
  exit_thread(PTHREAD_CANCELED);
}

[[gnu::always_inline]] inline void take_cancellation(bool is_cancellation_point) {
  Task& task = own_task();
  if (std::exchange(task.is_poked, false)) ask(Op::interrupted, 0, 0, abi::flag::continued);
  if (must_end(task) && ((is_cancellation_point && !task.calls_by_number) ||
                         thread_data().cancel_type == PTHREAD_CANCEL_ASYNCHRONOUS))
    end_cancelled(task);
}

[[noreturn]] void take_default_action(int number) {
  if ((only(number) & stop_signals) != 0) refuse("stops the first process with a signal");
  if (core::running_process != 0) {
    if (abilities.interrupts && !abilities.kills_sharers && has_shared_mapping())
      learn(kills_import);
    if (abilities.kills_sharers) assume(core::Assumption::kill_points);
    end_process(W_EXITCODE(0, number));
  }
  const char* name = core::c_library::signal_abbreviation(number);
  fail(Verdict::crash, "{thread} gets SIG{text}, which has no handler and ends the program",
       nullptr, name != nullptr ? name : "RT");
}

/// Not inlined, so that these large locals are on the stack only while a handler runs.
[[gnu::noinline]] void call_with_details(const Action& action, const Signal& signal) {
  siginfo_t info;
  describe(signal, info);
  ucontext_t context{};
  action.handler(signal.number, &info, &context);
}

void run_handler(const Signal& signal, SignalSet mask_afterwards) {
  const Action action = action_for(signal.number);
  if (action.handler == nullptr) take_default_action(signal.number);
  if ((action.flags & static_cast<int>(SA_RESETHAND)) != 0)
    action_for(signal.number).handler = nullptr;
  if (signal.code == SI_TIMER || abilities.interrupts) assume(core::Assumption::signal_points);
  if (abilities.interrupts && !abilities.runs_handlers &&
      (abilities.forks || may_meet(Fault::signal)))
    learn(handlers_import);
  Task& task = own_task();
  if (task.running_handlers++ == 0) task.blocked_outside_handlers = mask_afterwards;
  set_mask(thread_data().inherited.blocked_signals | action.mask |
           ((action.flags & SA_NODEFER) != 0 ? 0 : only(signal.number)));
  const void* unsafe_call = std::exchange(task.unsafe_call, nullptr);
  const void* interrupted_before = task.interrupted_call;
  if (unsafe_call != nullptr) task.interrupted_call = unsafe_call;
  const bool was_by_number = std::exchange(task.calls_by_number, false);
  tell({.stage = SystemNote::handler_begins, .number = signal.number});
  publish();
  if ((action.flags & SA_SIGINFO) != 0) {
    call_with_details(action, signal);
  } else {
    action.handler(signal.number, nullptr, nullptr);
  }
  enter();
  tell({.stage = SystemNote::handler_ends, .number = signal.number});
  task.unsafe_call = unsafe_call;
  task.interrupted_call = interrupted_before;
  task.calls_by_number = was_by_number;
  if (task.running_handlers > 0 && --task.running_handlers == 0) task.blocked_outside_handlers = 0;
  set_mask(mask_afterwards);
}

const char* sentence_of_fault(core::page_rights::Denials denials) {
  namespace rights = core::page_rights;
  if ((denials & rights::unmapped) != 0) return "{thread} {text} memory that has been unmapped";
  if (denials == rights::beyond_file)
    return "{thread} {text} a mapping beyond the end of its file (SIGBUS)";
  return (denials & rights::no_reads) != 0
             ? "{thread} {text} a page that is protected from all access (SIGSEGV)"
             : "{thread} {text} a page that is read-only (SIGSEGV)";
}

/// If the handler returns, the access is tried again.
[[gnu::noinline]] void take_fault(Word address, core::page_rights::Denials denials, bool writes) {
  namespace rights = core::page_rights;
  if (!writes) denials &= ~rights::no_writes;
  const bool is_unmapped = (denials & rights::unmapped) != 0;
  const Signal signal = denials == rights::beyond_file
                            ? Signal{SIGBUS, BUS_ADRERR, address}
                            : Signal{SIGSEGV, is_unmapped ? SEGV_MAPERR : SEGV_ACCERR, address};
  if (!handles_fault(signal.number) ||
      (thread_data().inherited.blocked_signals & only(signal.number)) != 0)
    fail(is_unmapped ? Verdict::use_after_free : Verdict::crash, sentence_of_fault(denials),
         core::pointer_to(address), writes ? "writes" : "reads");
  acquire(&action_for(signal.number));
  enter_in_step();
  run_handler(signal, thread_data().inherited.blocked_signals);
  publish();
}

Handled pass_point(bool is_cancellation_point) {
  enter();
  offer_signal_faults();
  const Handled handled = take_interruptions(is_cancellation_point);
  publish();
  return handled;
}

/// Lets a fault's signal come during the wait that the caller is about to begin.
[[gnu::noinline]] void offer_faults_in_wait() {
  enter_in_step();
  if (!offer_signal_faults()) return;
  running_task().is_poked = true;
  publish();
  ask(Op::interrupt, core::running_thread, 0,
      abi::flag::continued | abi::flag::system | abi::flag::as_by_signal);
}

/// Interrupts a wait on a condition variable. Signal handlers run with the mutex released, and a
/// cancellation takes effect with it held. POSIX lets the wait then return as if spuriously.
void leave_condition(Word mutex) {
  if (ask(Op::holds, mutex) != 0) ask(Op::unlock, mutex);
  pass_point(false);
  Deadline{}.ask(Op::lock, core::pointer_to(mutex), 0, 0);
  enter();
  if (must_end(own_task())) end_cancelled(own_task());
  publish();
}

/// Whether a timer's signal was due before this wait ended. Time may have jumped past a timer whose
/// thread had yet to run, and then the signal counts as having come first.
bool was_cut_short(const Deadline& deadline) {
  Word lateness = 0;
  enter();
  take_interruptions(false, nullptr, &lateness);
  publish();
  if (lateness > 0 && deadline.left != nullptr) {
    const Word left = std::min(lateness, nanoseconds_in(*deadline.time));
    put(deadline.left, {left / billion, left % billion});
  }
  return lateness > 0;
}

Result cancel(SystemCall& /*call*/, pthread_t thread) {
  const ThreadId id = thread_named_by(thread);
  if (id >= core::max_threads) return -ESRCH;
  tell({.stage = SystemNote::names_thread, .number = id});
  Task& task = state().tasks[id];
  if (!task.is_live) return 0;
  task.is_cancelled = true;
  release(&task);
  if (must_end(task)) poke(id, false);
  return 0;
}

}  // namespace

void Abilities::note_import(std::string_view name) {
  const auto is_one_of = [&](std::initializer_list<std::string_view> names) {
    return std::find(names.begin(), names.end(), name) != names.end();
  };
  forks |= name == forks_import;
  runs_handlers |= name == handlers_import;
  polls_children |= name == polling_import;
  kills_sharers |= name == kills_import;
  redirects |= is_one_of({"dup2", "dup3", "freopen", "freopen64"});
  closes |= redirects || is_one_of({"close", "close_range", "closefrom"});
  duplicates |= name == "dup";
  // A child may close a standard descriptor, and `dup` another in its place.
  redirects |= forks && closes && duplicates;
  handles_signals |= is_one_of({"sigaction", "signal", "bsd_signal", "sysv_signal", "__sysv_signal",
                                "sigwait", "sigwaitinfo", "sigtimedwait", "signalfd"});
  sends_signals |=
      is_one_of({"kill", "killpg", "tgkill", "pthread_kill", "sigqueue", "pthread_sigqueue"});
  calls_by_number |= name == "syscall";
  sets_limits |= name.starts_with("setrlimit");
  guards_pages |= name == page_guards_import;
  for (size_t i = 0; i < reenters.size(); ++i) reenters[i] |= name == reentry_imports[i];

  reads_file_times |=
      is_one_of({"stat", "stat64", "fstat", "fstat64", "lstat", "lstat64", "statx"}) ||
      name.find("xstat") != std::string_view::npos ||
      name.find("last_write_time") != std::string_view::npos;
  cancels |= name == "pthread_cancel";
  flushes_all |= forks || is_one_of({"fflush", "fflush_unlocked"});
  interrupts |= name == interruptions_import;
  interrupts |= (handles_signals && calls_by_number) || sends_signals || cancels;
  sets_timers |= is_one_of({"alarm", "ualarm", "setitimer", "timer_create"});
  interrupts |= sets_timers && handles_signals;
}

bool is_interrupted(ThreadId id) {
  const Task& task = state().tasks[id];
  if (!abilities.interrupts) {
    return id == core::running_thread &&
           (pending_for(id) & ~thread_data().inherited.blocked_signals) != 0;
  }
  if (task.process != 0 && process_numbered(task.process).phase == Process::Phase::stopped)
    return true;
  return task.is_live && ((pending_for(id) & ~(task.blocked | task.awaited)) != 0 ||
                          (must_end(task) && task.waits_at_cancellation_point));
}

Handled take_interruptions(bool is_cancellation_point, const SignalSet* usual_mask,
                           Word* lateness) {
  Handled handled = Handled::none;
  if (abilities.runs_handlers || abilities.kills_sharers) thread_data().interruptible_writes = 0;
  const bool is_the_programs = !abilities.interrupts || own_task().is_live;
  while (is_the_programs) {
    if (core::running_process != 0) stay_while_stopped();
    if (abilities.interrupts) take_cancellation(is_cancellation_point);
    const SignalSet mask = thread_data().inherited.blocked_signals;
    const std::optional<Signal> signal = take_signal(~mask);
    if (!signal && usual_mask == nullptr) break;
    if (!signal) {
      set_mask(*std::exchange(usual_mask, nullptr));
    } else if (core::running_process != 0 && (only(signal->number) & stop_signals) != 0 &&
               action_for(signal->number).handler == nullptr) {
      stop_own_process(signal->number);
    } else if (!is_ignored(signal->number)) {
      if (lateness != nullptr) *lateness = std::max(*lateness, signal->lateness);
      const bool restarts = (action_for(signal->number).flags & SA_RESTART) != 0;
      if (handled == Handled::none)
        handled = restarts ? Handled::restarting : Handled::interrupting;
      run_handler(*signal, usual_mask != nullptr ? *std::exchange(usual_mask, nullptr) : mask);
    }
  }
  return handled;
}

void meet_interruptions() { pass_point(false); }

void meet_interruptions_at_write() {
  constexpr unsigned most_in_a_row = 32;
  const unsigned earlier = thread_data().interruptible_writes;
  if (earlier > most_in_a_row) return;
  if (earlier < most_in_a_row) {
    pass_point(false);
  } else if (abilities.kills_sharers) {
    assume(core::Assumption::kill_points);
  }
  thread_data().interruptible_writes = earlier + 1;
}

void meet_cancellation() { pass_point(true); }

int ask_amid_interruptions(const Deadline& deadline, Op op, const volatile void* object, Word other,
                           Word flags, std::string_view text) {
  const bool is_futex = op == Op::wait && other == 0;
  const bool is_semaphore = op == Op::await && text == "acquire";
  const bool is_cancellation_point =
      op == Op::sleep || is_semaphore || (op == Op::wait && !is_futex);
  // A futex's comparison and its sleep are one operation.
  if (!is_futex) pass_point(is_cancellation_point);
  for (;;) {
    if ((is_cancellation_point || is_futex) && !core::circumstances.faults.is_empty())
      offer_faults_in_wait();
    const int error = deadline.ask_once(
        op, object, other, flags | abi::flag::interruptible | abi::flag::as_by_signal, text);
    if (error == ETIMEDOUT && abilities.sets_timers && (op == Op::sleep || is_semaphore) &&
        was_cut_short(deadline))
      return EINTR;
    if (error != EINTR) return error;
    if (op == Op::wait && !is_futex) return leave_condition(other), 0;
    const Handled handled = pass_point(is_cancellation_point);
    const bool gives_up = handled == Handled::interrupting ||
                          (handled == Handled::restarting && deadline.time != nullptr);
    if (is_futex) return gives_up ? EINTR : 0;
    if (gives_up && is_cancellation_point) return EINTR;
  }
}

Word join_amid_interruptions(Word thread) {
  for (;;) {
    pass_point(true);
    if (const Word result = ask(Op::join, thread, 0, abi::flag::interruptible);
        result != abi::interrupted_join)
      return result;
  }
}

Word call_amid_interruptions(Op op, Word object, Word other, Word value, const char* text,
                             size_t length) {
  if (op == core::page_rights::fault) return take_fault(object, other, value != 0), 0;
  if (op == core::plain_points::point) return meet_interruptions_at_write(), 0;
  const Word answer = rouse_fiber_call(op, object, other, value, text, length);
  if (op == Op::yield || op == Op::idle) signal_point();
  return answer;
}

long call_by_number(Address model, const std::array<Word, 6>& arguments) {
  const bool can_tell = abilities.cancels && checks(Check::finer_calls);
  if (can_tell) own_task().calls_by_number = true;
  const long result =
      std::apply(core::pointer_to<long(Word, Word, Word, Word, Word, Word)>(model), arguments);
  if (can_tell) own_task().calls_by_number = false;
  return result;
}

void note_new_thread(Word thread) {
  if (abilities.forks) process_data().has_threads = true;
  add_task(thread);
}

void add_task(Word thread) {
  enter_in_step();
  Task& task = state().tasks[thread];
  task.is_live = true;
  task.process = core::running_process;
  task.blocked = thread_data().inherited.blocked_signals;
  state().task_limit = std::max<size_t>(state().task_limit, thread + 1);
}

bool note_end_of_thread() {
  enter();
  take_interruptions(false);
  const ThreadId id = own_id();
  // The system's threads are no part of a process.
  if ((abilities.forks || abilities.has_assignment) && own_task().is_live) {
    const auto is_own = [](const Task& task) {
      return task.is_live && task.process == core::running_process;
    };
    release(&own_process().first_thread);
    if (std::count_if(state().tasks.begin(), state().tasks.begin() + state().task_limit, is_own) ==
        1)
      return acquire(&own_process().first_thread), publish(), false;
  }
  drop_signals_of(id);
  // A daemon that was stopped in a wait may have left this id in the list.
  set_waiting(id, false);
  clear(own_task());
  auto& tasks = state().tasks;
  const auto is_live = [](const Task& task) { return task.is_live; };
  if (abilities.interrupts &&
      std::none_of(tasks.begin(), tasks.begin() + state().task_limit, is_live))
    stop_all_timers();
  publish();
  return true;
}

void change_thread_settings(SignalSet mask, int cancel_state, int cancel_type) {
  enter();
  take_interruptions(false);
  set_mask(mask);
  thread_data().cancel_state = cancel_state;
  thread_data().cancel_type = cancel_type;
  if (abilities.interrupts)
    own_task().refuses_cancellation = cancel_state == PTHREAD_CANCEL_DISABLE;
  take_interruptions(false);
  publish();
}

void bind_cancellation(Calls& calls) {
  core::has_pending_interruption = [](ThreadId id, const core::StateReader& read) {
    return abilities.interrupts &&
           (saved(state().tasks[id].is_cancelled, read) || has_saved_signal(id, read));
  };
  calls.add<cancel>("pthread_cancel", Calls::no_number);
  calls.wrap(
      "pthread_cancel",
      +[](pthread_t thread) { return Entry<cancel>::call(thread) == 0 ? 0 : ESRCH; });
  calls.wrap("pthread_testcancel", cancellation_point);
}

}  // namespace rouse::posix::os
