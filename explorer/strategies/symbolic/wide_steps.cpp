#include "explorer/strategies/symbolic/wide_steps.hpp"

namespace rouse::explorer {

using core::Detail;
using core::ThreadId;

Id WideSteps::view_of(std::size_t thread, Id part, Detail detail) {
  if (part == 0) return no_id - 1;
  std::vector<std::vector<Id>>& by_thread = views_[static_cast<std::size_t>(detail)];
  if (thread >= by_thread.size()) by_thread.resize(thread + 1);
  std::vector<Id>& views = by_thread[thread];
  if (part >= views.size()) views.resize(part + 1, no_id);
  if (views[part] == no_id)
    views[part] = core::view_of(context_.machine, static_cast<ThreadId>(thread), part, detail);
  return views[part];
}

WideSteps::Example WideSteps::try_out(const Tuple& state, ThreadId mover) {
  Example example{state};
  core::Machine& machine = context_.machine;
  const core::Parts parts = context_.levels.parts_of(state);
  const auto probe = core::attach_visibility_probe(machine, mover);
  context_.offer_steps(parts, [&](core::Move move, core::Chooser& chooser) {
    if ((move.kind == core::MoveKind::run ? move.thread : core::no_thread) != mover) return;
    if (const core::Parts* after = context_.table.take(parts, move, chooser, false))
      example.after.push_back(context_.levels.tuple_of(*after));
    const std::vector<Id>& touched = context_.table.touched_data();
    example.data.insert(example.data.end(), touched.begin(), touched.end());
  });
  // What decides which moves there are comes first.
  std::vector<Id> guards;
  std::vector<core::Move> moves;
  context_.data.note_touched(mover, guards, [&] {
    if (mover == core::no_thread) return machine.list_moves(moves, false);
    static_cast<void>(machine.can_run(mover));
  });
  example.data.insert(example.data.begin(), guards.begin(), guards.end());
  example.needs = probe->detail();
  example.asks = probe->asked_about();
  return example;
}

/// Applies the example's step to every state of its sort. A thread whose stack has changed gets the
/// example's new part, since either the sort fixes its old part or the thread is gone. Any other
/// keeps its own stack.
Batch WideSteps::generalise(Batch sort, const Tuple& before, const Tuple& after) {
  core::Machine& machine = context_.machine;
  const auto change = [&](std::size_t level, Id part) {
    const ThreadId id = context_.levels.thread_at(level);
    if (before[level] == after[level]) return part;
    if (part == before[level] || !core::has_same_stack(machine, id, before[level], after[level]))
      return after[level];
    // The cycle filter has recorded only the example's change, and not this one.
    context_.cycle_filter.give_up();
    return core::with_kernel_state(machine, id, part, after[level]);
  };
  const Diagrams::Node tail =
      diagrams_.single(std::span{after}.subspan(std::min(before.size(), after.size())));
  return {after[0], diagrams_.map(sort.states, change, after.size() - 1, tail)};
}

void WideSteps::take(Batch batch, ThreadId mover, Detail detail, const BatchSink& sink,
                     Asked asked) {
  if (batch.states == Diagrams::empty) return;
  if (detail == Detail::everything) {
    Tuple state{batch.world};
    return diagrams_.for_each(batch.states, state, [&] {
      for (const Tuple& after : try_out(state, mover).after) sink(context_.only(after));
    });
  }
  const auto is_asked = [&](Id data) { return (asked.data >> data & 1U) != 0; };
  const auto view = [&](std::size_t level, Id part) {
    const ThreadId id = context_.levels.thread_at(level);
    if (id == core::no_thread) return is_asked(context_.levels.data_at(level)) ? part : 0;
    const bool is_beside =
        detail == Detail::presence && (asked.threads & core::presence_bit(id)) == 0;
    return id == mover ? part : view_of(id, part, is_beside ? Detail::membership : detail);
  };
  std::vector<Id> sort{mover, static_cast<Id>(detail)};
  for (const std::uint64_t mask : {asked.threads, asked.data})
    sort.insert(sort.end(), {static_cast<Id>(mask), static_cast<Id>(mask >> 32U)});
  sort.push_back(batch.world);
  const std::size_t before_views = sort.size() - 1;
  diagrams_.for_each(diagrams_.map(batch.states, view), sort, [&] {
    const auto members = [&] {
      return Batch{batch.world, diagrams_.filter(batch.states, [&](std::size_t level, Id part) {
                     return view(level, part) == sort[before_views + level];
                   })};
    };
    const Id number = sorts_.intern(sort);
    if (number >= examples_.size()) examples_.resize(number + 1);
    Example& example = examples_[number];
    if (example.before.empty()) example = try_out(context_.sample(members()), mover);
    if (example.needs > detail) return take(members(), mover, example.needs, sink, {0, asked.data});
    // Divides the sort by one question at a time, since its answer decides whether the next is
    // asked.
    const auto open = std::ranges::find_if(
        example.asks, [&](ThreadMask threads) { return (threads & ~asked.threads) != 0; });
    if (detail == Detail::presence && open != example.asks.end())
      return take(members(), mover, detail, sink, {asked.threads | *open, asked.data});
    if (const auto data = std::ranges::find_if_not(example.data, is_asked);
        data != example.data.end())
      return take(members(), mover, detail, sink, {asked.threads, asked.data | 1ULL << *data});
    if (example.after.empty()) return;
    const Batch sorted = members();
    for (const core::Parts& after : example.after) sink(generalise(sorted, example.before, after));
  });
}

}  // namespace rouse::explorer
