// Turns the kernel's requests and answers into the events of the step in hand.

#include <cerrno>

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/scratch_registers.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

using abi::Outcome;

constexpr std::size_t longest_output = std::size_t{64} << 10U;

EventOutcome outcome_of(Word answer) {
  switch (static_cast<Outcome>(answer)) {
    case Outcome::timed_out:
      return EventOutcome::timed_out;
    case Outcome::interrupted:
      return EventOutcome::interrupted;
    case Outcome::busy:
      return EventOutcome::busy;
    default:
      return EventOutcome::done;
  }
}

void set_outcome(Event& event, Word answer) {
  event.outcome = outcome_of(answer);
  event.value = describe(event.outcome);
  if (event.is_retake) event.value = answer == 0 ? "again" : "again, " + event.value;
}

}  // namespace

Event& Narrator::add_event(ThreadId thread, Operation op, std::string object) {
  const bool is_always_told =
      op.is_one_of({Operation::spawn, Operation::join, Operation::detach, Operation::draw,
                    Operation::fault, Operation::death, Operation::process_exit});
  return step_.events.emplace_back(Event{.op = std::move(op),
                                         .object = std::move(object),
                                         .location = names_.location(thread),
                                         .within = is_always_told ? "" : library_call(thread)});
}

void Narrator::on_start(ThreadId thread) {
  if (is_in_gap_ || names_.thread(thread) == step_.thread) return;
  end_step();
  step_ = {names_.thread(thread)};
}

void Narrator::on_request(ThreadId thread, const Call& call) {
  if (is_in_gap_) return hear_in_gap(thread, call);
  if (call.is_systems()) return;
  const auto other = static_cast<ThreadId>(call.object);
  switch (call.op) {
    case Op::lock:
      if (!kernel_.rules<Locks>().reenters(thread, call))
        add_event(thread, Operation::queue, names_.target(call, thread));
      break;
    case Op::wait:
      rechecking_.reset(thread);
      monitor_of(trace_.monitors, call.lock == no_object ? "" : names_.lock(call.lock))
          .add(names_.target(call, thread));
      [[fallthrough]];
    case Op::unlock:
    case Op::yield:
    case Op::idle:
      if (call.op != Op::unlock || !call.has(abi::flag::everywhere))
        add_event(thread, op_of(call), names_.target(call, thread));
      break;
    case Op::signal:
    case Op::broadcast:
      add_event(thread, op_of(call), names_.target(call, thread));
      note_signaller(thread, step_.events.back().object);
      break;
    case Op::join:
    case Op::await_asleep:
      add_event(thread, op_of(call)).threads = members(other, false);
      break;
    case Op::stop:
    case Op::interrupt:
    case Op::detach:
      if (call.has(abi::flag::continued)) break;
      add_event(thread, op_of(call)).threads = {names_.thread(other)};
      break;
    case Op::spawn:
      if (step_.events.empty() || step_.events.back().op != Operation::spawn)
        add_event(thread, Operation::spawn);
      break;
    case Op::finish:
      if (!call.has(abi::flag::continued)) step_.events.push_back({Operation::finish});
      break;
    case Op::end:
      if (!call.has(abi::flag::continued)) add_event(thread, Operation::exit);
      break;
    case Op::enter_eventually:
      eventually_labels_[thread].push_back(kernel_.text_of(call));
      break;
    case Op::leave_eventually:
      add_event(thread, Operation::progress).value = eventually_labels_[thread].back();
      eventually_labels_[thread].pop_back();
      break;
    case Op::declare:
      declare(call);
      break;
    case Op::retire:
      retire(call);
      break;
    case Op::note:
      add_event(
          thread,
          Operation::named(kernel_.process().read_c_string(kernel_.state().memory, call.other)),
          call.object != 0 ? names_.object(call.object, ObjectKind::variable, thread) : "")
          .value = kernel_.text_of(call);
      break;
    case Op::fence:
      if (reorderings_ && symbols_.library_behind(kernel_.backtrace_of(thread)).empty())
        add_event(thread, Operation::fence);
      break;
    case Op::exiting:
      exiting_ = thread;
      add_event(thread, Operation::clean_up);
      break;
    case Op::system_note:
      if (std::optional<Event> told = system_.hear(thread, call)) {
        Event& event = add_event(thread, told->op);
        told->location = event.location;
        told->within = event.within;
        event = std::move(*told);
      }
      break;
    case Op::refused:
      if (call.object != EDEADLK) {
        add_event(thread, Operation::refused).value = kernel_.text_of(call);
      } else {
        Event& join = add_event(thread, Operation::join);
        join.threads = {names_.thread(thread)};
        join.outcome = EventOutcome::failed;
      }
      break;
    case Op::drawn:
      add_event(thread, Operation::draw).value = std::to_string(call.object);
      break;
    case Op::print:
      add_output(call);
      break;
    default:
      break;
  }
}

void Narrator::on_answer(ThreadId thread, const Call& call, Word answer) {
  if (is_in_gap_ || call.is_systems()) return;
  switch (call.op) {
    case Op::lock:
    case Op::try_lock:
      monitor_of(trace_.monitors, names_.target(call, thread));
      [[fallthrough]];
    case Op::sleep:
      set_outcome(add_event(thread, op_of(call), names_.target(call, thread)), answer);
      break;
    case Op::wait:
      if (has_events() && step_.events.back().op == Operation::wait) {
        set_outcome(step_.events.back(), answer);
      } else if (call.lock == no_object || (call.has(abi::flag::as_by_signal) &&
                                            !kernel_.rules<Locks>().holds(thread, call.lock))) {
        add_event(thread, Operation::resume);
      } else {
        Event& retake = add_event(thread, Operation::lock, names_.lock(call.lock));
        retake.is_retake = true;
        set_outcome(retake, answer);
      }
      break;
    case Op::signal:
    case Op::broadcast:
      if (!has_events()) add_event(thread, Operation::resume);
      break;
    case Op::await:
      set_outcome(add_event(thread, op_of(call), names_.target(call, thread)), answer);
      break;
    case Op::access:
    case Op::release:
      if (call.length != 0) tell_access(thread, call);
      break;
    case Op::nap:
      if (answer != abi::word(abi::Nap::to_be_timed))
        add_event(thread, Operation::nap).value = duration_text(call.object);
      break;
    case Op::choose:
      add_event(thread, Operation::choose).value = std::to_string(answer);
      break;
    case Op::may_fail:
      if (answer != 0)
        add_event(thread, Operation::spurious_failure,
                  names_.object(call.object, ObjectKind::variable, thread));
      break;
    case Op::now:
      if (!call.has(abi::flag::continued))
        add_event(thread, Operation::now).value = duration_text(answer);
      break;
    default:
      break;
  }
}

bool Narrator::counts_references(ThreadId thread, const Call& call) {
  return op_of(call) == Operation::count ||
         cxx_library::counts_references(symbols_.library_behind(kernel_.backtrace_of(thread)));
}

bool Narrator::has_quiet_step(ThreadId id) {
  if (kernel_.state().threads[id].phase != Phase::poised) return false;
  const Call& call = kernel_.call_of(id);
  if (call.op != Op::access) return call.op == Op::print || call.op == Op::join;
  return call.is_systems() || call.length == 0 || counts_references(id, call);
}

void Narrator::tell_access(ThreadId thread, const Call& call) {
  if (counts_references(thread, call)) {
    add_event(thread, Operation::count);
    return;
  }
  const std::string header = symbols_.library_behind(kernel_.backtrace_of(thread));
  const bool is_relaxed =
      call.has(abi::flag::weak_order) &&
      call.has(call.has(abi::flag::read_only) ? abi::flag::no_acquire : abi::flag::no_release);
  if (is_relaxed && header.empty() && !names_.location(thread).file.empty())
    failure_.note_relaxed(names_.thread(thread), names_.target(call, thread) + " (" +
                                                     describe(names_.location(thread)) + ")");
  if (cxx_library::is_future(header)) names_.object(call.object, ObjectKind::future_state);
  add_event(thread, op_of(call), names_.target(call, thread)).value = word_at(call);
  step_.events.back().is_late =
      kernel_.weak_memory() != nullptr && kernel_.weak_memory()->age() > 0;
  // What machine code overwrites may be litter, which differs from process to process.
  if (call.has(abi::flag::write_only) && !call.has(abi::flag::atomic))
    step_.events.back().value = "";
  if (call.other != 0 && !call.is_load()) shown_call_ = &call;
  shown_event_ = step_.events.size() - 1;
}

void Narrator::on_resume(ThreadId thread, Word input) {
  scratch_registers::forget();
  if (!keeps_runs_ || is_in_gap_) return;
  failure_.begin_run({kernel_.state().memory, input, trace_.steps.size(), step_.events.size(),
                      clocks_ ? clocks_->steps() : 0, thread, names_.thread(thread),
                      stacks_.number_of(thread), thread == exiting_, system_.is_in_handler(thread),
                      locks_of(thread)});
}

void Narrator::on_resumed(ThreadId thread, Id accesses) {
  if (keeps_runs_ && !is_in_gap_) failure_.end_run(accesses, kernel_.call_of(thread));
  if (const ThreadId child = std::exchange(new_thread_, no_thread); child != no_thread) {
    names_.name_after_handle(child, step_.events.back().location);
    step_.events.back().threads.back() = names_.thread(child);
  }
  if (is_in_gap_) return;
  const Call& next = kernel_.call_of(thread);
  const bool is_unfinished = next.op == Op::commit || next.op == Op::may_fail;
  if (const Call* call = is_unfinished ? nullptr : std::exchange(shown_call_, nullptr)) {
    Event& shown = step_.events[shown_event_];
    if (const std::string after = word_at(*call); after != shown.value) {
      shown.shows_change = !shown.value.empty();
      shown.value += (shown.shows_change ? " -> " : "") + after;
    }
  }
  if (next.op == Op::sleep) {
    add_event(thread, Operation::sleep).value =
        duration_text(kernel_.state().threads[thread].alarm);
  }
}

void Narrator::on_spawn(ThreadId parent, ThreadId child, const Call& call) {
  if (call.is_fork()) {
    system_.note_fork(parent, child);
    note_locks_at_fork(parent, child);
  }
  eventually_labels_[child].clear();
  new_thread_ = child;
  step_.events.back().threads.push_back(names_.thread(child));
}

void Narrator::on_wake(ThreadId woken) {
  if (is_in_gap_) return;
  // A broadcast that lost the lock to one waiter goes on with the next in a later step.
  if (!has_events()) {
    const ThreadId signaller = names_.find_thread(step_.thread);
    add_event(signaller, Operation::broadcast,
              names_.target(kernel_.call_of(signaller), signaller));
  }
  step_.events.back().threads.push_back(names_.thread(woken));
}

void Narrator::on_handover(ThreadId from, ThreadId to, ObjectId lock) {
  if (is_in_gap_) return;
  add_event(from, Operation::handover, names_.lock(lock)).threads = {names_.thread(to)};
}

void Narrator::on_delay(ThreadId thread, Word nanoseconds) {
  if (!is_in_gap_) add_event(thread, Operation::delay).value = duration_text(nanoseconds);
}

void Narrator::on_time_passed(Word nanoseconds) {
  if (!is_running_a_thread_ && !is_in_gap_) step_.events.back().value = duration_text(nanoseconds);
}

void Narrator::add_output(const Call& call) {
  trace_.output += kernel_.text_of(call);
  if (trace_.output.size() > 2 * longest_output)
    trace_.output.replace(0, trace_.output.size() - longest_output, "...");
}

void Narrator::declare(const Call& call) {
  const auto kind = static_cast<abi::Kind>(call.value);
  if (kind == abi::Kind::watch) watches_.add(call);
  if (kind == abi::Kind::condition) predicates_[call.object] = call.other;
}

void Narrator::retire(const Call& call) {
  predicates_.erase(call.object);
  if (static_cast<abi::Kind>(call.value) == abi::Kind::watch) watches_.retire(call.object, values_);
}

std::string Narrator::word_at(const Call& call) {
  const auto read = [&](auto type) {
    return Word{
        kernel_.process().read<decltype(type)>(kernel_.state().memory, call.object).value_or(0)};
  };
  const auto word =
      kernel_.process().read<std::uint32_t>(kernel_.state().memory, call.object & ~Word{3});
  if (call.other != 0 && word && poison::is_pattern(*word)) return "unwritten";
  switch (call.other) {
    case 1:
      if (call.has(abi::flag::boolean)) return read(std::uint8_t{}) != 0 ? "true" : "false";
      return std::to_string(read(std::uint8_t{}));
    case 2:
      return std::to_string(read(std::int16_t{}));
    case 4:
      return std::to_string(read(std::int32_t{}));
    case 8:
      return names_.number_or_pointer(read(Word{}));
    default:
      return "";
  }
}

}  // namespace rouse::core
