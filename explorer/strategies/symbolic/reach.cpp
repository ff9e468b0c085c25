#include "explorer/strategies/symbolic/reach.hpp"

#include <algorithm>

namespace rouse::explorer {

Reach::Reach(SymbolicContext& context, Successors& successors)
    : context_(context), diagrams_(context.diagrams), successors_(successors) {
  context.machine.reset();
  const core::Parts initial = context.data.split();
  context.table.meet(initial);
  add(context.only(context.levels.tuple_of(initial)), no_id);
}

void Reach::add(Batch batch, Id source) {
  if (batch.states == Diagrams::empty) return;
  if (batch.world >= reached_.size()) {
    reached_.resize(batch.world + 1);
    arrived_.resize(batch.world + 1);
    ages_.resize(batch.world + 1, no_id);
  }
  if (ages_[batch.world] == no_id) ages_[batch.world] = worlds_met_++;
  Turn& turn = arrived_[batch.world];
  if (turn.batch.states == Diagrams::empty) due_.emplace(ages_[batch.world], batch.world);
  turn.batch = {batch.world, diagrams_.unite(turn.batch.states, batch.states)};
  if (source == no_id || (!turn.sources.empty() && turn.sources.back() == source)) return;
  turn.sources.push_back(source);
  turn.depth = std::max(turn.depth, turns_[source].depth + 1);
}

void Reach::begin_turn() {
  Turn turn = std::exchange(arrived_[due_.top().second], {});
  due_.pop();
  Node& reached = reached_[turn.batch.world];
  turn.batch.states = turn.seeds = diagrams_.subtract(turn.batch.states, reached);
  if (turn.batch.states == Diagrams::empty) return;
  worlds_ += reached == Diagrams::empty ? 1 : 0;
  const Node seeded = diagrams_.unite(reached, turn.seeds);
  const Node all =
      context_.goes_by_distance ? seeded : successors_.saturated({turn.batch.world, seeded});
  if (all != seeded) turn.batch.states = diagrams_.subtract(all, reached);
  reached = all;
  size_ += diagrams_.weigh(turn.batch.states);
  turns_.push_back(std::move(turn));
}

void Reach::expand() {
  if (expanded_ == turns_.size()) {
    for (begin_turn(); context_.goes_by_distance && !due_.empty();) begin_turn();
    if (expanded_ == turns_.size()) return;
  }
  const auto turn = static_cast<Id>(expanded_);
  const Batch batch = turns_[turn].batch;
  successors_.of(batch, [&](Batch next) { add(next, turn); });
  ++expanded_;
}

bool Reach::leads_to(Batch batch, const Tuple& state) {
  bool does = false;
  successors_.of(batch, [&](Batch next) {
    does = does ||
           (next.world == state[0] && diagrams_.contains(next.states, std::span{state}.subspan(1)));
  });
  return does;
}

/// Finds a predecessor of the state within the batch. There is no backward image, so it narrows the
/// batch down one level at a time. A step leaves most levels as they are, so that is tried first.
Tuple Reach::parent_in(Batch batch, const Tuple& state,
                       const std::function<bool(Node)>& has_parent) {
  const std::size_t levels = context_.sample(batch).size();
  for (std::size_t fixed = 1; fixed < levels; ++fixed) {
    for (Id guess = fixed < state.size() ? state[fixed] : 0;;
         guess = context_.sample(batch)[fixed]) {
      const Node part = diagrams_.filter(
          batch.states, [&](std::size_t level, Id own) { return level != fixed || own == guess; });
      const bool is_right = part == batch.states || has_parent(part);
      batch.states = is_right ? part : diagrams_.subtract(batch.states, part);
      if (is_right) break;
    }
  }
  return context_.sample(batch);
}

/// The turn's states by their distance from its seeds, as far as they are nearer than this one.
std::vector<Diagrams::Node> Reach::layers_before(const Turn& turn, const Tuple& state) {
  std::vector<Node> layers;
  Node left = turn.batch.states;
  for (Node layer = turn.seeds; !diagrams_.contains(layer, std::span{state}.subspan(1));) {
    if (layer == Diagrams::empty) throw core::Error(not_deterministic);
    left = diagrams_.subtract(left, layers.emplace_back(layer));
    layer = diagrams_.intersect(successors_.within_world({turn.batch.world, layer}), left);
  }
  return layers;
}

core::Schedule Reach::way_to(Tuple state) {
  core::Schedule way;
  const auto step_back = [&](Batch batch, const std::function<bool(Node)>& has_parent) {
    const Tuple parent = parent_in(batch, state, has_parent);
    way.push_back(context_.steps.between(context_.key_of(parent), false, context_.key_of(state)));
    state = parent;
  };
  for (const Turn* turn = &turns_[expanded_];;) {
    const Id world = turn->batch.world;
    for (auto layers = layers_before(*turn, state); !layers.empty(); layers.pop_back()) {
      step_back({world, layers.back()}, [&](Node states) {
        return diagrams_.contains(successors_.within_world({world, states}),
                                  std::span{state}.subspan(1));
      });
    }
    if (turn == turns_.data()) break;
    const auto source = std::ranges::find_if(
        turn->sources, [&](Id earlier) { return leads_to(turns_[earlier].batch, state); });
    if (source == turn->sources.end()) throw core::Error(not_deterministic);
    turn = &turns_[*source];
    step_back(turn->batch, [&](Node states) {
      return leads_to({turn->batch.world, states}, state);
    });
  }
  std::ranges::reverse(way);
  return way;
}

}  // namespace rouse::explorer
