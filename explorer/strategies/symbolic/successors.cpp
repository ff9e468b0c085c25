#include "explorer/strategies/symbolic/successors.hpp"

#include <bit>

namespace rouse::explorer {

using core::Detail;
using core::ThreadId;

bool Successors::may_close_a_cycle(core::LockWait wait) const {
  return wait.wanted != 0 &&
         ((awaited_after_[std::countr_zero(wait.wanted)] | wait.wanted) & wait.held) != 0;
}

void Successors::note_order(core::LockWait wait) {
  if (wait.wanted == 0) return;
  const std::uint32_t onward = wait.wanted | awaited_after_[std::countr_zero(wait.wanted)];
  for (unsigned lock = 0; lock < awaited_after_.size(); ++lock) {
    if (((awaited_after_[lock] | 1U << lock) & wait.held) != 0) awaited_after_[lock] |= onward;
  }
  has_lock_cycles_ = has_lock_cycles_ || may_close_a_cycle(wait);
}

std::size_t Successors::meet_parts(Batch batch) {
  core::Parts way{batch.world};
  std::size_t threads = 1;
  std::vector<Id> last_met;
  note_order(table_.world(batch.world).main.lock_wait);
  diagrams_.for_each_edge(batch.states, way, [&](std::size_t thread, Diagrams::Edge edge) {
    threads = std::max(threads, thread + 1);
    if (last_met.size() < threads) last_met.resize(threads, no_id);
    if (!table_.knows(thread, edge.value)) {
      core::Parts state = way;
      diagrams_.add_first(edge.child, state);
      context_.machine.load(context_.machine.keys().encode(state));
      table_.meet(state);
    }
    const StepTable::ThreadFacts& facts = table_.thread(thread, edge.value);
    has_alarms_ |= facts.has_alarm;
    if (facts.lock_wait.wanted != 0 && std::exchange(last_met[thread], edge.value) != edge.value)
      note_order(facts.lock_wait);
  });
  return threads;
}

Diagrams::Node Successors::without_group(Node states, Id group) {
  return diagrams_.filter(states, [&](std::size_t thread, Id part) {
    const StepTable::ThreadFacts& facts = table_.thread(thread, part);
    return !facts.is_live || facts.group != group || (!facts.is_member && !facts.joins_quietly);
  });
}

void Successors::take_widely(Batch batch, ThreadId mover, const BatchSink& sink) {
  std::vector<Id> parts{0};
  if (mover != 0) {
    parts.clear();
    core::Parts way;
    diagrams_.for_each_edge(batch.states, way, [&](std::size_t thread, Diagrams::Edge edge) {
      if (thread == mover && std::ranges::count(parts, edge.value) == 0)
        parts.push_back(edge.value);
    });
  }
  for (const Id part : parts) {
    const Role role = local_.role(batch.world, mover, part);
    if (role < Role::wide) continue;
    Node states =
        mover == 0 ? batch.states : diagrams_.filter(batch.states, [&](std::size_t thread, Id own) {
          return thread != mover || own == part;
        });
    if (role == Role::joins) {
      states = without_group(states,
                             table_.root(batch.world, {core::MoveKind::run, mover}, part).subject);
    }
    const StepTable::ThreadFacts& facts =
        mover == 0 ? table_.world(batch.world).main : table_.thread(mover, part);
    if (facts.sleeps_on != core::no_object) {
      wide_.take({batch.world, states}, core::no_thread, Detail::kernel_state, sink);
    } else {
      wide_.take({batch.world, states}, mover, Detail::presence, sink);
    }
  }
}

void Successors::take_plainly(Batch batch, std::size_t threads, const BatchSink& sink,
                              ThreadId only) {
  if (batch.states == Diagrams::empty) return;
  local_.take(batch, sink, only);
  const auto is_quiet = [&](std::size_t thread, Id part) {
    return local_.role(batch.world, thread, part) != Role::runs;
  };
  if (is_quiet(0, 0)) {
    wide_.take({batch.world, diagrams_.filter(batch.states, is_quiet)}, core::no_thread,
               Detail::kernel_state, sink);
  }
  if (has_lock_cycles_) {
    const Node clear = diagrams_.filter(batch.states, [&](std::size_t thread, Id part) {
      return !may_close_a_cycle(table_.thread(thread, part).lock_wait);
    });
    const bool main_may = may_close_a_cycle(table_.world(batch.world).main.lock_wait);
    wide_.take({batch.world, main_may ? batch.states : diagrams_.subtract(batch.states, clear)},
               core::no_thread, Detail::kernel_state, sink);
  }
  for (ThreadId mover = 0; mover < threads; ++mover) {
    if ((local_.wide_threads(batch.world) & core::presence_bit(mover)) != 0)
      take_widely(batch, mover, sink);
  }
}

Diagrams::Node Successors::where_able(Batch batch, ThreadId id) {
  if (batch.states == Diagrams::empty || id >= context_.sample(batch).size())
    return Diagrams::empty;
  if (id == 0) return local_.role(batch.world, 0, 0) == Role::runs ? batch.states : Diagrams::empty;
  return diagrams_.filter(batch.states, [&](std::size_t thread, Id part) {
    return thread != id || local_.role(batch.world, id, part) == Role::runs;
  });
}

void Successors::of(Batch batch, const BatchSink& sink, ThreadId mover) {
  if (batch.states == Diagrams::empty) return;
  const std::size_t threads = meet_parts(batch);
  const StepTable::WorldFacts world = table_.world(batch.world);
  Node plain = batch.states;
  if (!table_.is_on() || threads > StepTable::most_parts || world.has_pending_signals ||
      world.main.has_alarm) {
    plain = Diagrams::empty;
  } else if (has_alarms_) {
    plain = diagrams_.filter(
        plain, [&](std::size_t thread, Id part) { return !table_.thread(thread, part).has_alarm; });
  }
  take_plainly({batch.world, plain}, threads, sink, mover);

  const Node rest = diagrams_.subtract(batch.states, plain);
  if (rest == Diagrams::empty) return;
  wide_.take({batch.world, rest}, core::no_thread, Detail::kernel_state, sink);
  for (ThreadId id = 0; id < threads; ++id) {
    const Node awake = diagrams_.filter(rest, [&](std::size_t thread, Id part) {
      const StepTable::ThreadFacts& facts = table_.thread(thread, part);
      return thread != id || (facts.is_live && facts.sleeps_on == core::no_object);
    });
    wide_.take({batch.world, awake}, id, Detail::kernel_state, sink);
  }
}

}  // namespace rouse::explorer
