#include "explorer/strategies/symbolic/local_steps.hpp"

#include <algorithm>

namespace rouse::explorer {

using core::ThreadId;

void LocalSteps::meet_parts(Batch batch) {
  if (batch.world >= worlds_.size()) worlds_.resize(batch.world + 1);
  // A bug may have cut the last call short.
  lessons_.clear();
  const Levels& levels = context_.levels;
  if (role(batch.world, 0, 0) == Role::unknown) {
    const Tuple state = context_.sample(batch);
    worlds_[batch.world].roles.resize(state.size() - context_.data.count());
    learner_.learn(levels.parts_of(state), core::presence_bit(0), lessons_);
    take_lessons(batch.world);
  }
  Tuple way{batch.world};
  diagrams_.for_each_edge(batch.states, way, [&](std::size_t level, Diagrams::Edge edge) {
    const ThreadId thread = levels.thread_at(level);
    if (thread == core::no_thread || role(batch.world, thread, edge.value) != Role::unknown) return;
    if (!context_.facts(level, edge.value).is_live) return enter(batch.world, thread, edge.value);
    Tuple state = way;
    diagrams_.add_first(edge.child, state);
    learner_.learn(levels.parts_of(state), core::presence_bit(thread), lessons_);
    take_lessons(batch.world);
  });
}

/// Learns what some of the states need. Returns false if they need nothing.
bool LocalSteps::learn_branches(Batch batch) {
  bool has_needs = false;
  for (auto& [effect, relation] : worlds_[batch.world].relations) {
    const Node affected = effect.world == Effect::unlearned
                              ? apply(effect, relation, batch.states, core::no_thread)
                              : Diagrams::empty;
    if (affected == Diagrams::empty) continue;
    const auto learn_from = [&](const Tuple& tuple) {
      const core::Parts state = context_.levels.parts_of(tuple);
      if (const ThreadMask unknown = learner_.unknown_in(state))
        learner_.learn(state, unknown, lessons_);
    };
    learn_from(context_.sample({batch.world, affected}));
    // With data parts there are many branches, and each pass over the states should teach many.
    Tuple way{batch.world};
    diagrams_.for_each_edge(context_.data.count() > 0 ? affected : Diagrams::empty, way,
                            [&](std::size_t /*level*/, Diagrams::Edge edge) {
                              Tuple state = way;
                              diagrams_.add_first(edge.child, state);
                              learn_from(state);
                            });
    has_needs = true;
  }
  if (!has_needs) return false;
  World& world = worlds_[batch.world];
  std::erase_if(world.relations,
                [](const auto& entry) { return entry.first.world == Effect::unlearned; });
  for (ThreadId thread = 0; thread < world.roles.size(); ++thread) {
    for (Id part = 0; part < world.roles[thread].size(); ++part) {
      if (world.roles[thread][part] != Role::unknown) enter(batch.world, thread, part);
    }
  }
  take_lessons(batch.world);
  return true;
}

/// Enters the parts that are new. The others' new branches wait for `learn_branches`.
void LocalSteps::take_lessons(Id world) {
  for (const StepLearner::Lesson& lesson : std::exchange(lessons_, {})) {
    if (role(world, lesson.thread, lesson.part) == Role::unknown)
      enter(world, lesson.thread, lesson.part);
  }
}

void LocalSteps::enter(Id world, ThreadId thread, Id part) {
  using Kind = StepTable::Kind;
  Role role = Role::still;
  if (const std::optional<core::Move> move = learner_.move_of(world, thread, part)) {
    const StepTable::Node& root = table_.root(world, *move, part);
    const bool runs = move->kind == core::MoveKind::run;
    const Path path{world, thread, part, {.is_by_main = thread == 0}};
    role = root.kind == Kind::blocked ? Role::still
           : root.kind == Kind::join  ? Role::joins
           : root.kind == Kind::unknown || !add_paths(root, path, runs && root.kind == Kind::data)
               ? Role::wide
           : !runs                   ? Role::still
           : root.kind == Kind::data ? Role::guarded
                                     : Role::runs;
  }
  std::vector<Role>& roles = worlds_[world].roles[thread];
  if (part >= roles.size()) roles.resize(part + 1);
  roles[part] = role;
  if (role >= Role::wide) worlds_[world].wide_threads |= core::presence_bit(thread);
}

/// Adds each path through the tree to the relation of its effect. Returns false if some path cannot
/// be expressed as one. With `tells_ability`, it also adds the data under which the thread can run.
bool LocalSteps::add_paths(const StepTable::Node& node, Path path, bool tells_ability) {
  using Kind = StepTable::Kind;
  if (tells_ability && node.kind >= Kind::leaf && node.kind != Kind::data) {
    Path able = path;
    able.effect.world = Effect::can_run;
    add_path(able, path.part);
  }
  switch (node.kind) {
    case Kind::for_kernel:
    case Kind::join:
      return false;
    case Kind::blocked:
      return true;
    case Kind::unknown:
      return add_path(path, path.part), true;
    case Kind::leaf:
      path.effect.world = node.subject;
      return add_path(path, node.next), true;
    case Kind::store:
      for (const StepTable::DataValue& stored : table_.stores_of(node)) {
        std::ranges::find(path.changes, context_.levels.of_data(stored.part),
                          &Relation::Change::level)
            ->to = stored.value;
      }
      return add_paths(table_.child(node, 0), path, false);
    case Kind::data:
      return add_data_paths(node, path, tells_ability);
    case Kind::choice: {
      bool is_whole = true;
      for (Id value = 0; value < node.subject; ++value)
        is_whole = add_paths(table_.child(node, value), path, false) && is_whole;
      return is_whole;
    }
    default:
      return add_signal_paths(node, path);
  }
}

bool LocalSteps::add_data_paths(const StepTable::Node& node, const Path& path, bool tells_ability) {
  const auto level = static_cast<Id>(context_.levels.of_data(node.subject));
  Path longer = path;
  Relation::Change& test = longer.changes.emplace_back();
  std::vector<Id> known;
  bool is_whole = true;
  for (const auto& [value, child] : table_.branches_of(node)) {
    test = {level, value, known.emplace_back(value)};
    is_whole = add_paths(table_.node(child), longer, tells_ability) && is_whole;
  }
  test = {level, Relation::any_other, relation_for(path).exclude(std::move(known))};
  add_path(longer, path.part);
  return is_whole;
}

bool LocalSteps::add_signal_paths(const StepTable::Node& node, Path path) {
  auto* own = std::ranges::find_if(path.effect.sleepers, [&](const Sleepers& known) {
    return known.condition == node.subject || known.condition == core::no_object;
  });
  if (own == path.effect.sleepers.end()) return false;
  const Sleepers before = *own;
  bool is_whole = true;
  const auto follow_if = [&](bool is_possible, std::size_t branch, int woken, int left) {
    *own = {node.subject, static_cast<std::uint8_t>(before.woken + woken),
            static_cast<std::uint8_t>(left)};
    if (is_possible) is_whole = add_paths(table_.child(node, branch), path, false) && is_whole;
  };
  const bool is_open = before.left == Sleepers::any;
  if (node.kind == StepTable::Kind::signal) {
    follow_if(!node.main_waits && (is_open || before.left == 0), 0, 0, 0);
    follow_if(before.left > 0, 1, 1, is_open ? Sleepers::any : before.left - 1);
    follow_if(node.main_waits, 2, 0, before.left);
    return is_whole;
  }
  const bool wakes = node.kind == StepTable::Kind::broadcast;
  for (int count = 0; count + before.woken < table_.world(path.world).threads; ++count)
    follow_if(is_open || before.left == count, count, wakes ? count : 0, wakes ? 0 : count);
  return is_whole;
}

Relation& LocalSteps::relation_for(const Path& path) {
  const Effect& effect = path.effect;
  return worlds_[path.world]
      .relations.try_emplace(effect, context_, effect.sleepers, effect.world < Effect::can_run)
      .first->second;
}

void LocalSteps::add_path(Path path, Id next_part) {
  if (path.thread != 0) {
    path.changes.push_back(
        {static_cast<Id>(context_.levels.of_thread(path.thread)), path.part, next_part});
  }
  std::sort(path.changes.begin(), path.changes.end());
  if (path.effect.world == path.world && context_.data.count() > 0 && !path.changes.empty())
    path.effect.top = path.changes.front().level;
  relation_for(path).add({path.changes.data(), path.changes.size()});
}

Diagrams::Node LocalSteps::apply(const Effect& effect, Relation& relation, Node states,
                                 ThreadId mover) {
  if (mover != core::no_thread && effect.is_by_main != (mover == 0)) return Diagrams::empty;
  return relation.apply(1, states, mover);
}

void LocalSteps::take(Batch batch, const BatchSink& sink, ThreadId mover) {
  meet_parts(batch);
  while (learn_branches(batch)) context_.charge();
  for (auto& [effect, relation] : worlds_[batch.world].relations) {
    if (effect.world < Effect::can_run)
      sink({effect.world, apply(effect, relation, batch.states, mover)});
  }
}

std::vector<Relation*> LocalSteps::within(Id world) {
  std::vector<Relation*> relations;
  if (world >= worlds_.size()) return relations;
  for (auto& [effect, relation] : worlds_[world].relations) {
    if (effect.top != 0) relations.push_back(&relation);
  }
  return relations;
}

Diagrams::Node LocalSteps::where_unable(Batch batch, ThreadId mover) {
  const auto runs = [&](ThreadId thread, Id part) {
    return (mover == core::no_thread || mover == thread) &&
           role(batch.world, thread, part) == Role::runs;
  };
  if (runs(0, 0)) return Diagrams::empty;
  if (batch.world >= worlds_.size()) return batch.states;
  Node unable = diagrams_.filter(batch.states, [&](std::size_t level, Id part) {
    return !runs(context_.levels.thread_at(level), part);
  });
  for (auto& [effect, relation] : worlds_[batch.world].relations) {
    if (effect.world == Effect::can_run)
      unable = diagrams_.subtract(unable, apply(effect, relation, unable, mover));
  }
  return unable;
}

}  // namespace rouse::explorer
