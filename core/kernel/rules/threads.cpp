#include "core/kernel/rules/threads.hpp"

#include <algorithm>
#include <bit>

#include "core/base/text.hpp"
#include "core/kernel/kernel.hpp"
#include "core/kernel/leaks.hpp"
#include "core/kernel/lock_cycles.hpp"

namespace rouse::core {

constexpr std::size_t most_starts_in_a_step = 256;

bool Threads::pauses_before(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::interrupt:
      objects_.observe(Objects::wait_sets);
      [[fallthrough]];
    case Op::interrupted:
      return !call.has(abi::flag::continued);
    case Op::stop:
    case Op::await_asleep:
    case Op::yield:
    case Op::idle:
      return true;
    case Op::spawn:
      if (call.is_fork()) return false;
      // A loop that starts threads must let them run, or it would pass any limit on their number.
      if (new_threads_.size() >=
          (state_.threads[id].endless() != Endless::no ? 1 : most_starts_in_a_step))
        return kernel_.chooser().pause(true);
      return pauses_if_observed(id, {});
    case Op::finish:
      return !call.has(abi::flag::continued) &&
             kernel_.chooser().pause(state_.threads[id].exposed != 0 ||
                                     state_.threads[id].quiet != 0);
    case Op::join:
      return kernel_.chooser().pause(state_.threads[id].exposed != 0 || kernel_.skips_orders()) ||
             is_blocked(id, call);
    case Op::end:
      return !call.has(abi::flag::continued) && !is_alone(id);
    case Op::forever:
      return rounds_begun_ > 0;
    case Op::exists:
      return kernel_.chooser().pause(!knows_who_exists(id));
    default:
      return false;
  }
}

bool Threads::is_blocked(ThreadId id, const Call& call) {
  const auto other = static_cast<ThreadId>(call.object);
  switch (call.op) {
    case Op::join:
      return !group_has_finished(other) && !is_in_other_process(id, other);
    case Op::stop:
      return state_.threads[other].is_live() && (kernel_.rules<Locks>().holds_any(other) ||
                                                 state_.threads[other].phase == Phase::urgent);
    case Op::await_asleep:
      for (ThreadId member = 0; member < state_.threads.size(); ++member) {
        const Thread& thread = state_.threads[member];
        if (thread.is_live() && thread.group == other && !kernel_.is_asleep(member)) return true;
      }
      return false;
    default:
      return false;
  }
}

Answer Threads::perform(ThreadId id, const Call& call) {
  Thread& thread = state_.threads[id];
  const auto other = static_cast<ThreadId>(call.object);
  if (id != 0 && call.names_threads()) workers_name_threads_ = true;
  if (call.names_threads() && call.op != Op::spawn && call.op != Op::join &&
      (call.op != Op::exists || !knows_who_exists(id)))
    kernel_.observations().singles_threads_out = true;
  if (call.op == Op::await_asleep || call.op == Op::interrupt)
    kernel_.observations().watches_waiters = true;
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
      forget(id, other);
      return 0;
    case Op::interrupt:
      interrupt(other, call.has(abi::flag::as_by_signal));
      return 0;
    case Op::interrupted:
      return std::exchange(thread.interrupted, 0);
    case Op::exists:
      return other < state_.threads.size() && state_.threads[other].phase != Phase::unused &&
                     !is_in_other_process(id, other)
                 ? 1
                 : 0;
    case Op::self:
      know_their_ids_ |= presence_bit(id);
      return id;
    case Op::forever:
      ++rounds_begun_;
      thread.loops_forever = 1;
      return 0;
    case Op::idle:
      go_round(id);
      return 0;
    case Op::leave_loop:
      thread.loops_forever = 0;
      return 0;
    default:
      return 0;
  }
}

void Threads::add_conflicts(ThreadId id, const Call& call, Action& action) {
  Footprint& footprint = action.footprint;
  switch (call.op) {
    case Op::finish:
      // Once the main thread has gone, the last thread to finish ends the program, so the order of
      // finishing matters.
      if (id == 0 || !state_.threads[0].is_live()) footprint.is_global = true;
      return footprint.add(of_thread(id), Use::enable);
    case Op::join:
      action.may_block = true;
      footprint.add(thread_ids, Use::write);
      for (std::size_t other = 0; other < state_.threads.size(); ++other) {
        const Thread& member = state_.threads[other];
        if (member.phase != Phase::unused && member.group == call.object)
          footprint.add(of_thread(other), Use::enable);
      }
      [[fallthrough]];
    case Op::spawn:
      footprint.add(thread_ids, Use::write);
      footprint.is_global = footprint.is_global || call.is_fork();
      if (id != 0) action.is_simple = false;
      return;
    case Op::self:
    case Op::yield:
    case Op::idle:
    case Op::forever:
    case Op::leave_loop:
      return;
    default:
      if (call.op == Op::exists && knows_who_exists(id)) return;
      footprint.is_global = footprint.is_global || !is_alone(id);
      mark_unusual(id, action);
  }
}

void Threads::go_round(ThreadId id, Endless kind) {
  has_passed_a_mark_ = true;
  kernel_.observations().is_endless = true;
  Thread& thread = state_.threads[id];
  thread.loops_forever = 1;
  if (kind > thread.endless()) thread.endless_kind = static_cast<std::uint8_t>(kind);
  kernel_.tell(&Observer::on_round, id);
  kernel_.rules<Choices>().expect_endless_draws();
}

ThreadId Threads::vacant_id(ThreadId parent) const {
  const std::vector<Thread>& threads = state_.threads;
  const layout::Slot taken = kernel_.rules<Processes>().forked_slot_in(threads[parent].process);
  // Id 0 stays the main thread's, even after that has gone.
  ThreadId id = 1;
  while ((id < threads.size() && threads[id].phase != Phase::unused) ||
         layout::slot_of_thread(id) == taken)
    ++id;
  return id;
}

Answer Threads::spawn(ThreadId id, const Call& call) {
  std::vector<Thread>& threads = state_.threads;
  const auto how = std::bit_cast<abi::Spawn>(call.value);
  // A forked thread takes the number of its process if it can, which the schedule does not decide.
  const auto number = static_cast<ThreadId>(how.index);
  const ThreadId child =
      call.is_fork() && (number >= threads.size() || threads[number].phase == Phase::unused)
          ? number
          : vacant_id(id);
  if (child == max_threads) {
    return kernel_.fail({Verdict::error,
                         "{thread} passes rouse's limit of {text} threads at a time", id, 0,
                         std::to_string(max_threads)});
  }
  if (child >= threads.size()) threads.resize(child + 1);
  kernel_.observations().most_threads =
      std::max(kernel_.observations().most_threads, threads.size());
  has_groups_ |= how.group >= 0;
  threads[child] = {.request = threads[id].request,
                    .group = how.group < 0 ? child : static_cast<ThreadId>(how.group),
                    .phase = Phase::starting,
                    .fate = how.daemon != 0   ? Fate::stopped
                            : how.number != 0 ? Fate::joined_with_group
                                              : Fate::joined};
  register_child(id, child);
  threads[child].is_systems = how.group == abi::Spawn::for_system ? 1 : 0;
  if (call.is_fork()) {
    detach(id, child);
    kernel_.rules<Processes>().fork(id, child, how.index);
  } else {
    if (threads[id].process != 0 && threads[child].is_systems == 0)
      kernel_.rules<Processes>().place(child,
                                       {threads[id].process, layout::slot_of_thread(child), false});
    new_threads_.push_back(child);
  }
  kernel_.tell(&Observer::on_spawn, id, child, call);
  return child;
}

void Threads::register_child(ThreadId parent, ThreadId child) {
  using Own = Slices::Threads;
  Own& own = state_.slices.threads;
  own.present |= presence_bit(child);
  if (parent != 0) own.is_unstructured = 1;
  const unsigned index = std::min<unsigned>(child, Own::last_counted);
  if (own.is_unstructured != 0 && (own.used_ids >> index & 1U) != 0) {
    const Id life = index == Own::last_counted ? Own::countless
                                               : std::min(own.life_of(child) + 1, Own::countless);
    own.lives = (own.lives & ~(Own::countless << 2 * index)) | life << 2 * index;
  }
  own.used_ids |= 1U << index;
}

void Threads::start_new_threads() {
  constexpr std::size_t most_prologues = 1024;
  // By index, because these threads may spawn more.
  for (std::size_t i = 0; i < new_threads_.size() && kernel_.is_running(); ++i) {
    if (i == most_prologues) return;
    const ThreadId id = new_threads_[i];
    if (state_.threads[id].phase == Phase::starting) kernel_.run(id, true);
  }
}

Answer Threads::finish(ThreadId id, const Call& call) {
  if (call.has(abi::flag::last_goes_on) && is_alone(id)) return 0;
  const Thread thread = state_.threads[id];
  remove(id);
  if (thread.fate != Fate::detached && !call.has(abi::flag::continued)) {
    state_.threads[id] = {.answer = call.object,
                          .process = thread.process,
                          .group = thread.group,
                          .phase = Phase::finished,
                          .fate = thread.fate == Fate::stopped ? Fate::joined : thread.fate};
  }
  if (is_alone(id)) kernel_.end();
  return std::nullopt;
}

Answer Threads::end(ThreadId id, const Call& call) {
  if (!settings_.accepts_status(call.object)) {
    return kernel_.fail({Verdict::assertion, "{thread} ends the program with exit status {text}",
                         id, 0, std::to_string(call.object)});
  }
  if (!is_alone(id) && settings_.edition.has(Check::lock_cycles) && has_mixed_lock_cycle(kernel_))
    return kernel_.fail({Verdict::deadlock, "threads wait for each other's locks", id});
  const bool skips_cleanup = call.other != 0;
  if (const auto leak =
          settings_.checks_leaks && !skips_cleanup ? find_leak(kernel_) : std::nullopt) {
    const std::string size = counted(leak->size(), "byte");
    return kernel_.fail(
        {.verdict = Verdict::misuse,
         .sentence = "the program ends with a block of {text} that nothing points to{allocated}",
         .thread = id,
         .object = leak->begin,
         .text = size,
         .subject = "a leak of " + size});
  }
  if (call.has(abi::flag::continued)) return 0;
  kernel_.end();
  return std::nullopt;
}

void Threads::remove(ThreadId id) {
  if (state_.threads[id].queue != no_object) kernel_.queues().dequeue(id, Phase::unused);
  const Placement placement = state_.memory.placement_of(id);
  state_.threads[id] = {};
  state_.memory.set(region_of_thread(id), 0);
  kernel_.on_thread_gone(id);
  if (placement.process != 0) kernel_.rules<Processes>().vacate(placement);
}

bool Threads::is_in_other_process(ThreadId id, ThreadId other) const {
  return is_joinable(other) && state_.threads[other].process != state_.threads[id].process;
}

Answer Threads::join(ThreadId id, ThreadId group) {
  if (is_in_other_process(id, group)) {
    return kernel_.fail({Verdict::misuse,
                         "{thread} joins a thread of another process; fork copies only its caller",
                         id});
  }
  if (!is_joinable(group)) {
    return kernel_.fail(
        {Verdict::misuse, "{thread} joins a thread that is detached or already joined", id});
  }
  kernel_.rules<Properties>().check_unless_locked(id);
  const Word result = state_.threads[group].answer;
  for (auto [member, end] = ids_around(group); member < end; ++member) {
    const Thread& thread = state_.threads[member];
    if (thread.phase == Phase::finished && thread.group == group) forget(id, member);
  }
  return result;
}

void Threads::forget(ThreadId by, ThreadId id) {
  remove(id);
  Slices::Threads& own = state_.slices.threads;
  if (by != 0) {
    own.is_unstructured = 1;
    objects_.observe(Objects::handles);
  }
  if (own.present == everybody) return;
  own.present &= ~presence_bit(id);
  if (own.has_only(0)) own = {};
}

Answer Threads::detach(ThreadId id, ThreadId other) {
  if (!is_joinable(other)) {
    return kernel_.fail(
        {Verdict::misuse, "{thread} detaches a thread that is detached or already joined", id});
  }
  objects_.observe(Objects::handles);
  // Nobody will join the thread, so from here on it may overlap with any other.
  state_.slices.threads.present = everybody;
  state_.slices.threads.is_unstructured = 1;
  Thread& thread = state_.threads[other];
  thread.fate = Fate::detached;
  if (!thread.is_live()) thread = {};
  return 0;
}

bool Threads::knows_who_exists(ThreadId id) {
  const Slices::Threads& own = state_.slices.threads;
  return id == 0 && !objects_.needs_pause(Objects::handles) && (own.used_ids & ~own.present) == 0;
}

bool Threads::is_joinable(ThreadId id) const {
  return id < state_.threads.size() && state_.threads[id].phase != Phase::unused &&
         state_.threads[id].fate != Fate::detached;
}

bool Threads::is_interruptible(ThreadId id, Op op) const {
  const Call& call = kernel_.call_of(id);
  return call.op == op && call.has(abi::flag::interruptible);
}

void Threads::interrupt(ThreadId id, bool is_signal) {
  Thread& thread = state_.threads[id];
  if (thread.phase == Phase::waiting && kernel_.call_of(id).has(abi::flag::interruptible)) {
    kernel_.rules<Conditions>().stop_waiting(id, abi::Outcome::interrupted);
  } else if (thread.phase == Phase::contending &&
             (is_interruptible(id, Op::lock) || (is_signal && is_interruptible(id, Op::wait)))) {
    kernel_.queues().dequeue(id, Phase::ready);
    thread.answer = abi::word(abi::Outcome::interrupted);
  } else if (thread.phase == Phase::poised && is_interruptible(id, Op::join)) {
    thread.phase = Phase::ready;
    thread.answer = abi::interrupted_join;
  } else if (thread.is_live()) {
    thread.interrupted = 1;
  }
}

bool Threads::takes_interrupt(ThreadId id, const Call& call) {
  if (!is_interrupted(id, call)) return false;
  state_.threads[id].interrupted = 0;
  return true;
}

std::pair<ThreadId, ThreadId> Threads::ids_around(ThreadId group) const {
  if (has_groups_) return {0, state_.threads.size()};
  return {group, group + 1};
}

bool Threads::group_has_finished(ThreadId group) const {
  if (!is_joinable(group)) return true;
  const auto is_live_member = [&](const Thread& thread) {
    return thread.group == group && thread.is_live();
  };
  const auto [first, end] = ids_around(group);
  return !is_live_member(state_.threads[group]) &&
         std::none_of(state_.threads.begin() + first, state_.threads.begin() + end, is_live_member);
}

bool Threads::is_alone(ThreadId id) const {
  return std::ranges::none_of(state_.threads, [&](const Thread& thread) {
    return thread.is_live() && &thread != &state_.threads[id];
  });
}

}  // namespace rouse::core
