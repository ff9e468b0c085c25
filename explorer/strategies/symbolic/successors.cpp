#include "explorer/strategies/symbolic/successors.hpp"

#include "explorer/strategies/symbolic/saturation.hpp"

namespace rouse::explorer {

using core::Detail;
using core::ThreadId;

void Successors::meet_parts(Batch batch) {
  Tuple way{batch.world};
  diagrams_.for_each_edge(batch.states, way, [&](std::size_t level, Diagrams::Edge edge) {
    const ThreadId thread = context_.levels.thread_at(level);
    if (thread == core::no_thread || edge.value == 0 || table_.knows(thread, edge.value)) return;
    Tuple state = way;
    diagrams_.add_first(edge.child, state);
    context_.machine.load(context_.key_of(state));
    table_.meet(context_.levels.parts_of(state));
  });
}

Diagrams::Node Successors::saturated(Batch batch) {
  constexpr std::uint64_t first_effort = 1'000'000;
  // The relations do not apply to a state with an alarm, and would lead on past a cycle of locks.
  if (context_.data.count() == 0 || context_.has_alarms() || context_.has_lock_cycles())
    return batch.states;
  return saturate(diagrams_, batch.states, local_.within(batch.world),
                  first_effort + diagrams_.effort() / 4);
}

Diagrams::Node Successors::within_world(Batch batch) {
  Node image = Diagrams::empty;
  for (Relation* relation : local_.within(batch.world))
    image = diagrams_.unite(image, relation->apply(1, batch.states, core::no_thread));
  return image;
}

Diagrams::Node Successors::without_group(Node states, Id group) {
  return diagrams_.filter(states, [&](std::size_t level, Id part) {
    const StepTable::ThreadFacts& facts = context_.facts(level, part);
    return !facts.is_live || facts.group != group || (!facts.is_member && !facts.joins_quietly);
  });
}

void Successors::take_widely(Batch batch, ThreadId mover, const BatchSink& sink) {
  const std::size_t own_level = context_.levels.of_thread(mover);
  std::vector<Id> parts{0};
  if (mover != 0) {
    parts.clear();
    Tuple way;
    diagrams_.for_each_edge(batch.states, way, [&](std::size_t level, Diagrams::Edge edge) {
      if (level == own_level && std::ranges::count(parts, edge.value) == 0)
        parts.push_back(edge.value);
    });
  }
  for (const Id part : parts) {
    const Role role = local_.role(batch.world, mover, part);
    if (role < Role::wide) continue;
    Node states =
        mover == 0 ? batch.states : diagrams_.filter(batch.states, [&](std::size_t level, Id own) {
          return level != own_level || own == part;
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
  wide_.take({batch.world, local_.where_unable(batch, core::no_thread)}, core::no_thread,
             Detail::kernel_state, sink);
  if (context_.has_lock_cycles()) {
    const Node clear = diagrams_.filter(batch.states, [&](std::size_t level, Id part) {
      return !context_.may_close_a_cycle(context_.facts(level, part).lock_wait);
    });
    const bool main_may = context_.may_close_a_cycle(table_.world(batch.world).main.lock_wait);
    wide_.take({batch.world, main_may ? batch.states : diagrams_.subtract(batch.states, clear)},
               core::no_thread, Detail::kernel_state, sink);
  }
  for (ThreadId mover = 0; mover < threads; ++mover) {
    if ((local_.wide_threads(batch.world) & core::presence_bit(mover)) != 0)
      take_widely(batch, mover, sink);
  }
}

void Successors::of(Batch batch, const BatchSink& sink, ThreadId mover) {
  if (batch.states == Diagrams::empty) return;
  meet_parts(batch);
  const StepTable::WorldFacts world = table_.world(batch.world);
  const std::size_t threads = world.threads;
  Node plain = batch.states;
  if (!table_.is_on() || threads > StepTable::most_parts || world.has_pending_signals ||
      world.main.has_alarm) {
    plain = Diagrams::empty;
  } else if (context_.has_alarms()) {
    plain = diagrams_.filter(
        plain, [&](std::size_t level, Id part) { return !context_.facts(level, part).has_alarm; });
  }
  take_plainly({batch.world, plain}, threads, sink, mover);

  const Node rest = diagrams_.subtract(batch.states, plain);
  if (rest == Diagrams::empty) return;
  wide_.take({batch.world, rest}, core::no_thread, Detail::kernel_state, sink);
  for (ThreadId id = 0; id < threads; ++id) {
    const Node awake = diagrams_.filter(rest, [&](std::size_t level, Id part) {
      const StepTable::ThreadFacts& facts = context_.facts(level, part);
      return context_.levels.thread_at(level) != id ||
             (facts.is_live && facts.sleeps_on == core::no_object);
    });
    wide_.take({batch.world, awake}, id, Detail::kernel_state, sink);
  }
}

}  // namespace rouse::explorer
