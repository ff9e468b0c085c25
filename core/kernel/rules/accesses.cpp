#include "core/kernel/rules/accesses.hpp"

#include "core/kernel/bug_marks.hpp"
#include "core/kernel/kernel.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {

Accesses::Accesses(Kernel& kernel)
    : Rules(kernel),
      races_(
          kernel.process(), [this](const Race& race) { return part_to_report(kernel_, race); },
          kernel.model().is_weak) {}

void Accesses::identify(Call& call) {
  if (call.op != Op::fence) call.target = objects_.id_of(call.object);
  const auto begin = static_cast<Address>(call.object);
  if (call.op == Op::access) objects_.note_extent({begin, begin + call.other});
}

bool Accesses::pauses_before(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::await:
      if (call.has(abi::flag::timed)) objects_.observe(call.target);
      return true;
    case Op::access:
      objects_.observe(call.target);
      if (call.has(abi::flag::continued)) return false;
      if (call.has(abi::flag::allocation) &&
          (state_.slices.properties.in_scope != 0 || !kernel_.process().program().is_instrumented))
        return false;
      return !call.has(abi::flag::unless_alone) || !state_.slices.threads.has_only(id);
    case Op::release:
      return !call.has(abi::flag::continued) &&
             pauses_if_observed(id, {call.target, Objects::permits, Objects::holders});
    default:
      return call.op == Op::fence && call.has(abi::flag::everywhere);
  }
}

bool Accesses::is_blocked(ThreadId id, const Call& call) {
  return call.op == Op::await && !kernel_.rules<Threads>().is_interrupted(id, call) &&
         !guard_holds(call);
}

bool Accesses::guard_holds(const Call& call, const Snapshot& memory) {
  const auto value = kernel_.process().read<std::uint32_t>(memory, call.object);
  // If the word cannot be read, the thread is let through, so that its own access reports the
  // fault.
  if (!value) return true;
  if (const auto origin = hidden::source != nullptr ? hidden::origin_in(*value) : std::nullopt)
    kernel_.refute_hiding(*origin);
  const auto guard = static_cast<std::uint64_t>(call.other);
  const bool matches = (*value & (guard >> 32U)) == static_cast<std::uint32_t>(guard);
  return matches != call.has(abi::flag::negated);
}

Answer Accesses::perform(ThreadId id, const Call& call) {
  if (call.op == Op::await) {
    if (call.has(abi::flag::as_by_signal) && guard_holds(call)) return 0;
    return kernel_.rules<Threads>().takes_interrupt(id, call) ? abi::word(abi::Outcome::interrupted)
                                                              : 0;
  }
  // No step can end inside a system call, so what its release orders must not stay exposed.
  if (call.op == Op::release && call.has(abi::flag::system)) state_.threads[id].exposed = 0;
  if (call.op == Op::release || call.op == Op::settled) return 0;
  if (call.op == Op::access && call.has(abi::flag::unlocked) && has_rival_update(id, call) &&
      !kernel_.goes_on_after(
          {Verdict::data_race,
           "{thread} updates {object} with an instruction that is not locked while "
           "another thread does, so one update can be lost",
           id, static_cast<Address>(call.object)}))
    return std::nullopt;
  if (call.has(abi::flag::weak_order)) note_weak_order(id, call);
  if (call.has(abi::flag::attempt | abi::flag::peek)) kernel_.observations().has_peeked = true;
  if (call.is_systems() && !state_.slices.threads.has_only(id))
    kernel_.observations().has_called_system = true;
  const WeakMemory* weak = kernel_.weak_memory();
  return weak != nullptr && call.op == Op::access && weak->awaits_report() ? 1 : 0;
}

bool Accesses::has_rival_update(ThreadId id, const Call& call) {
  kernel_.process().consult(everybody);
  for (ThreadId other = 0; other < state_.threads.size(); ++other) {
    if (other == id || state_.threads[other].phase != Phase::poised) continue;
    const Call& rival = kernel_.call_of(other);
    if (rival.op == Op::access && rival.target == call.target && rival.has(abi::flag::unlocked))
      return true;
  }
  return false;
}

void Accesses::note_weak_order(ThreadId id, const Call& call) {
  const Id request = state_.threads[id].request;
  if (request >= is_weak_noted_.size()) is_weak_noted_.resize(request + 1);
  if (is_weak_noted_[request]) return;
  const bool is_write =
      call.op == Op::commit || !call.has(abi::flag::read_only | abi::flag::may_commit);
  // In an atomic shared_ptr, one request may have its order from the library or from the caller.
  is_weak_noted_[request] = !is_write || !is_taken_as_strong(id);
  Backtrace backtrace = kernel_.backtrace_of(id);
  const auto is_same = [&](const WeakOperation& known) {
    return known.is_write &&
           std::ranges::equal(known.backtrace, backtrace, {}, &Frame::code, &Frame::code);
  };
  if (!is_weak_noted_[request] && std::ranges::any_of(weak_operations_, is_same)) return;
  const bool is_relaxed = (!call.has(abi::flag::write_only) && call.has(abi::flag::no_acquire)) ||
                          (!call.has(abi::flag::read_only) && call.has(abi::flag::no_release));
  kernel_.observations().has_relaxed |= is_relaxed;
  weak_operations_.push_back({std::move(backtrace), is_relaxed, call.is_load(), is_write});
}

bool Accesses::is_taken_as_strong(ThreadId id) {
  const Id request = state_.threads[id].request;
  if (request >= taken_as_strong_.size()) taken_as_strong_.resize(request + 1);
  std::optional<bool>& is_strong = taken_as_strong_[request];
  if (!is_strong)
    is_strong = cxx_library::has_too_weak_orders(
        kernel_.symbols().library_behind(kernel_.backtrace_of(id)));
  return *is_strong;
}

void Accesses::forget_weak_operations() {
  weak_operations_.clear();
  is_weak_noted_.clear();
}

void Accesses::add_conflicts(ThreadId id, const Call& call, Action& action) {
  switch (call.op) {
    case Op::access:
      return add_atomic(call, action);
    case Op::commit:
      // A commit with no compare-exchange before it comes from a primitive such as Linearizable,
      // which updates its own records as well as the step's object. Optimal DPOR does not allow for
      // that.
      if (!action.expected) action.is_simple = false;
      return action.footprint.add(of_object(call.target), Use::write);
    case Op::settled:
      return action.footprint.add(of_object(call.target), Use::read);
    case Op::fence:
      if (!call.has(abi::flag::everywhere)) return;
      action.footprint.is_global = true;
      return mark_unusual(id, action);
    default:
      action.footprint.add(of_object(call.target), Use::write);
      mark_unusual(id, action);
  }
}

void Accesses::add_atomic(const Call& call, Action& action) {
  action.footprint.add(of_object(call.target),
                       call.has(abi::flag::read_only) ? Use::read : Use::write);
  const auto size = static_cast<std::size_t>(call.other);
  const bool is_word = size > 0 && size <= sizeof(std::uint64_t);
  const auto word_at = [&](Address address) {
    std::uint64_t value = 0;
    kernel_.process().read(state_.memory, address,
                           std::as_writable_bytes(std::span{&value, 1}).first(is_word ? size : 0));
    return value;
  };
  action.found = word_at(call.object);
  if (kernel_.weak_memory() != nullptr && call.has(abi::flag::atomic)) action.is_simple = false;
  if (!call.has(abi::flag::may_commit)) return;
  action.expected = word_at(call.text);
  if (!is_word) action.is_simple = false;
}

void Accesses::check(ThreadId id, Id accesses, bool is_prologue) {
  // A direct run's lists do not last, and vector clocks watch it instead.
  if (const std::optional<Race> race = kernel_.process().is_direct() || !uses_locksets_
                                           ? std::nullopt
                                           : races_.on_run(state_, id, accesses, is_prologue))
    report_race(id, *race);
  if (!state_.holds.empty()) kernel_.rules<Locks>().check_frees(id, accesses);
}

/// Memory whose life has ended no longer holds what it would on a real machine.
[[gnu::noinline]] void Accesses::report_race(ThreadId id, const Race& whole) {
  const std::optional<Race> part = part_to_report(kernel_, whole);
  if (!part) return;
  const Race& race = *part;
  const bool is_free = race.ends_a_life();
  if (settings_.explores_races && !is_free) {
    kernel_.process().add_racing(race.address());
    objects_.invalidate();
  }
  kernel_.fail({.verdict = is_free ? Verdict::use_after_free : Verdict::data_race,
                .sentence = "",
                .thread = id,
                .race = race});
}

}  // namespace rouse::core
