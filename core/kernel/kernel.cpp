// One move: a thread is unblocked, and its requests are carried out until one ends the step.

#include "core/kernel/kernel.hpp"

#include <bit>

namespace rouse::core {
namespace {

using abi::Outcome;
using abi::word;

/// A loop of `choose` must not keep the other threads out for ever.
constexpr unsigned values_per_step = 4;
constexpr std::size_t requests_per_step = 500'000;
constexpr Word most_values = 1'000'000;

}  // namespace

Kernel::Kernel(Process& process, const Settings& settings)
    : process_(process), settings_(settings), objects_(process), races_(process) {
  if (!process.program().is_instrumented) objects_.observe(Objects::prologues);
  reset();
}

void Kernel::reset() {
  State initial;
  initial.globals.spurious_left = settings_.spurious_budget();
  initial.globals.early_timeouts_left = settings_.early_timeouts;
  initial.threads.push_back({.request = no_id, .phase = Phase::starting});
  load(initial);
}

void Kernel::take(Move move, Chooser& chooser) {
  chooser_ = &chooser;
  values_chosen_ = 0;
  new_threads_.clear();
  switch (move.kind) {
    case MoveKind::run:
      run(move.thread, false);
      if (!new_threads_.empty()) start_new_threads();
      break;
    case MoveKind::spurious_wakeup:
      if (state_.globals.spurious_left > 0) --state_.globals.spurious_left;
      stop_waiting(move.thread, Outcome::done);
      break;
    case MoveKind::timeout:
    case MoveKind::stalled_timeout:
      time_out(move);
      break;
    case MoveKind::tick:
      tick();
      break;
  }
}

void Kernel::run(ThreadId id, bool is_prologue) {
  rounds_begun_ = 0;
  has_read_clock_ = has_resumed_ = false;
  state_.threads[id].exposed = 0;
  Answer answer = unblock(id);
  for (std::size_t requests = 0; answer && !failure_; ++requests) {
    if (!resume(id, *answer, is_prologue)) return;
    has_resumed_ = true;
    const Call& call = call_of(id);
    if (pauses_before(id, call)) {
      // Under `--entry fifo` the thread has yet to join the queue, in a move of its own.
      if (call.op == Op::lock && settings_.entry == Order::any) lock(id, call);
      break;
    }
    if (requests == requests_per_step) {
      fail({Verdict::error,
            "{thread} loops without reaching a scheduling point. A loop that waits for another "
            "thread needs a lock, an atomic or a yield",
            id});
      return;
    }
    tell(&Observer::on_request, id, call);
    answer = perform(id, call);
  }
  if (!is_prologue && state_.globals.properties != 0 && !holds_any(id)) check_properties(id);
}

Kernel::Answer Kernel::unblock(ThreadId id) {
  Thread& thread = state_.threads[id];
  if (thread.phase == Phase::starting) return 0;
  const Call& call = call_of(id);
  if (thread.phase == Phase::poised) {
    tell(&Observer::on_request, id, call);
    return perform(id, call);
  }
  if (thread.phase == Phase::contending) {
    const ObjectId lock = thread.queue;
    dequeue(id, Phase::poised);
    acquire(id, lock);
  }
  thread.phase = Phase::poised;
  const Word answer = std::exchange(thread.answer, 0);
  return call.op == Op::broadcast && !state_.summonses.empty() ? serve_summonses(id) : answer;
}

bool Kernel::resume(ThreadId id, Word answer, bool is_prologue) {
  Thread& thread = state_.threads[id];
  const Word input = thread.phase == Phase::starting ? input_of(id, answer) : answer;
  if (is_prologue && chooser_->pause(is_noticeable(id, input))) {
    if (thread.phase != Phase::starting) thread.phase = Phase::ready;
    thread.answer = answer;
    return false;
  }
  if (!observers_.empty()) {
    if (thread.phase == Phase::starting) {
      tell(&Observer::on_start, id);
    } else {
      tell(&Observer::on_answer, id, call_of(id), answer);
    }
    tell(&Observer::on_resume, id, input);
  }
  thread.request = process_.resume(state_.memory, layout::slot_of_thread(id), input);
  if (signal_sites_.is_on())
    thread.request = signal_sites_.edited(state_.memory, id, thread.request);
  thread.phase = Phase::poised;
  const Id accesses = process_.last_accesses();
  if (accesses != 0) {
    if (const std::optional<Race> race = races_.on_run(state_, id, accesses, skips_orders_))
      report_race(id, *race);
  }
  tell(&Observer::on_resumed, id, accesses);
  return !failure_;
}

Word Kernel::input_of(ThreadId id, Word answer) {
  const Thread& thread = state_.threads[id];
  if (thread.phase != Phase::starting) return answer;
  if (thread.request == no_id) return process_.input_for(process_.program().main);
  const Call& spawn = call_of(id);
  return process_.input_for({process_.program().thread_runner, spawn.other, spawn.object,
                             std::bit_cast<abi::Spawn>(spawn.value).index});
}

/// A new thread runs within its spawner's move only while nobody could tell. Another thread can
/// tell only by a data race, but a property may read anything.
bool Kernel::is_noticeable(ThreadId id, Word input) {
  if (!objects_.needs_pause(Objects::prologues)) return false;
  if (process_.is_direct()) return true;
  Snapshot trial = state_.memory;
  process_.resume(trial, layout::slot_of_thread(id), input);
  trial.set(region_of_thread(id), state_.memory[region_of_thread(id)]);
  return !(trial == state_.memory);
}

void Kernel::report_race(ThreadId id, const Race& race) {
  const bool is_free = race.later.kind == AccessKind::free;
  if (settings_.explores_races && !is_free) {
    process_.add_racing(std::max(race.earlier.begin, race.later.begin));
    objects_.invalidate();
  }
  // A report that knows where the earlier access was is the better one.
  if (failure_ && failure_->race && !failure_->race->earlier_run) failure_.reset();
  fail({.verdict = is_free ? Verdict::use_after_free : Verdict::data_race,
        .sentence = "",
        .thread = id,
        .race = race});
}

bool Kernel::pauses_before(ThreadId id, const Call& call) {
  const bool is_exposed = state_.threads[id].exposed != 0;
  switch (call.op) {
    case Op::lock:
    case Op::try_lock:
      if (reenters(id, call)) return false;
      if (call.op == Op::try_lock || call.has(abi::flag::timed)) objects_.observe(call.lock);
      return true;
    case Op::await:
      if (call.has(abi::flag::timed)) objects_.observe(call.target);
      return true;
    case Op::access:
      objects_.observe(call.target);
      return true;
    case Op::interrupt:
      objects_.observe(Objects::wait_sets);
      return true;
    case Op::stop:
    case Op::await_asleep:
    case Op::interrupted:
    case Op::yield:
    case Op::sleep:
      return true;

    case Op::unlock:
      return chooser_->pause(is_exposed || objects_.needs_pause(call.target));
    case Op::release:
      return chooser_->pause(is_exposed || objects_.needs_pause(call.target) ||
                             objects_.needs_pause(Objects::permits));
    case Op::signal:
    case Op::broadcast:
    case Op::waiters:
      return chooser_->pause(is_exposed || objects_.needs_pause(call.target) ||
                             objects_.needs_pause(Objects::wait_sets));
    case Op::spawn:
    case Op::finish:
      return chooser_->pause(is_exposed);
    case Op::now:
      // A loop may be polling the clock, so a second reading begins a step in any case.
      return chooser_->pause(objects_.needs_pause(Objects::clock) || has_read_clock_);
    case Op::wait:
      // Without a lock it is a futex, whose check and sleep are one indivisible operation.
      return call.lock != no_object &&
             chooser_->pause(is_exposed || objects_.needs_pause(call.target) ||
                             objects_.needs_pause(call.lock) ||
                             objects_.needs_pause(Objects::wait_sets));

    case Op::join:
      return chooser_->pause(is_exposed || skips_orders_) ||
             !group_has_finished(static_cast<ThreadId>(call.object));
    case Op::end:
      return !is_alone(id);
    case Op::choose:
      return values_chosen_ >= values_per_step;
    case Op::forever:
      return rounds_begun_ > 0;
    default:
      return false;
  }
}

Kernel::Answer Kernel::perform(ThreadId id, const Call& call) {
  Thread& thread = state_.threads[id];
  const auto other = static_cast<ThreadId>(call.object);
  if (id != 0 && call.names_threads()) workers_name_threads_ = true;
  switch (call.op) {
    case Op::spawn:
      return spawn(id, call);
    case Op::finish:
      return finish(id, call);
    case Op::end:
      return end(id, call);
    case Op::join:
      return join(id, other);
    case Op::detach:
      return detach(id, other);
    case Op::stop:
      forget(other);
      break;
    case Op::interrupt:
      interrupt(other);
      break;
    case Op::interrupted:
      return std::exchange(thread.interrupted, 0);
    case Op::self:
      know_their_ids_ |= presence_bit(id);
      return id;
    case Op::choose:
      return choose_value(id, call);
    case Op::may_fail:
      return word(fails_spuriously());
    case Op::forever:
      ++rounds_begun_;
      thread.loops_forever = 1;
      break;
    case Op::leave_loop:
      thread.loops_forever = 0;
      break;

    case Op::lock:
      return lock(id, call);
    case Op::try_lock:
      return try_lock(id, call);
    case Op::unlock:
      return unlock(id, call);
    case Op::holds:
      return holds(id, call.lock) ? hold_on(call.lock)->levels + 1 : 0;
    case Op::wait:
      return wait(id, call);
    case Op::signal:
      return signal(id, call);
    case Op::broadcast:
      return broadcast(id, call);
    case Op::waiters:
      return count_waiters(id, call);

    case Op::await:
    case Op::sleep:
      if (!is_interrupted(id, call)) break;
      thread.interrupted = 0;
      return word(Outcome::interrupted);
    case Op::arm:
      arm(id, call);
      break;
    case Op::disarm:
      thread.alarm = no_alarm;
      break;
    case Op::now:
      has_read_clock_ = true;
      return now();

    case Op::enter_eventually:
      findings_.has_eventually = true;
      ++thread.eventually_depth;
      break;
    case Op::leave_eventually:
      --thread.eventually_depth;
      break;
    case Op::declare:
      return declare(call);
    case Op::retire:
      return retire(id, call);

    case Op::param:
    case Op::option:
      return parameter(call, state_.memory);
    case Op::outcome:
      findings_.outcomes.insert(text_of(call));
      break;
    case Op::caveat:
      findings_.caveats.insert(text_of(call));
      break;
    case Op::fail:
    case Op::trapped:
      return fail(failure_of(id, call, state_.memory));

    case Op::access:
    case Op::commit:
    case Op::fence:
      if (call.has(abi::flag::weak_order)) note_weak_order(id, call);
      if (call.has(abi::flag::attempt | abi::flag::peek)) findings_.has_peeked = true;
      break;

    case Op::await_asleep:
    case Op::yield:
    case Op::release:
    case Op::settled:
    case Op::note:
      break;
    case Op::print:
      if (const auto announces = process_.program().announces_failure;
          announces != nullptr && announces(text_of(call))) {
        return fail(
            {Verdict::assertion,
             "{thread} fails an assertion of the test framework; use rouse::check inside explore",
             id});
      }
      break;
  }
  return 0;
}

void Kernel::note_weak_order(ThreadId id, const Call& call) {
  const Id request = state_.threads[id].request;
  if (request >= findings_.is_weak_noted.size()) findings_.is_weak_noted.resize(request + 1);
  if (findings_.is_weak_noted[request]) return;
  findings_.is_weak_noted[request] = true;
  const bool reads = !call.has(abi::flag::write_only);
  const bool writes = !call.has(abi::flag::read_only);
  findings_.weak_operations.push_back(
      {process_.backtrace(state_.memory, layout::slot_of_thread(id)),
       (reads && call.has(abi::flag::no_acquire)) || (writes && call.has(abi::flag::no_release)),
       call.op == Op::access && !writes && !call.has(abi::flag::may_commit)});
}

std::uint32_t Kernel::choose(std::size_t count) {
  return count == 1 ? 0 : chooser_->choose(static_cast<std::uint32_t>(count));
}

Kernel::Answer Kernel::choose_value(ThreadId id, const Call& call) {
  if (call.object < 1 || call.object > most_values) {
    return fail({Verdict::error, "{thread} calls choose({text}); it takes 1 to 1000000", id, 0,
                 std::to_string(call.object)});
  }
  ++values_chosen_;
  return choose(call.object);
}

bool Kernel::fails_spuriously() {
  std::int32_t& left = state_.globals.spurious_left;
  if (left == 0 || choose(2) == 0) return false;
  if (left > 0) --left;
  return true;
}

std::nullopt_t Kernel::fail(Failure failure) {
  if (!failure_) failure_ = std::move(failure);
  return std::nullopt;
}

Failure Kernel::failure_of(ThreadId id, const Call& call, const Snapshot& memory) {
  if (call.op == Op::trapped) {
    const Trap& trap = process_.trap(call);
    return {trap.verdict, trap.sentence, id, 0, "", trap.backtrace};
  }
  return {static_cast<Verdict>(call.value), process_.read_c_string(memory, call.other), id,
          static_cast<Address>(call.object), process_.read_text(memory, call.text, call.length)};
}

}  // namespace rouse::core
