#include "explorer/strategies/symbolic/relation.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <utility>

namespace rouse::explorer {
namespace {

// On the way down a diagram, one word says what is still due. For each of two conditions, it has a
// byte for the sleepers to wake and a byte for those to leave asleep.
constexpr Id count_bits = 127;
constexpr Id nothing_is_due = count_bits << 8U | count_bits << 24U;

bool is_met(Id due) {
  const auto is_half_met = [](Id half) { return half == 0 || half == count_bits << 8U; };
  return is_half_met(due & 0xffffU) && is_half_met(due >> 16U);
}

}  // namespace

Relation::Relation(SymbolicContext& context, const std::array<Sleepers, 2>& sleepers, bool wakes)
    : context_(context), diagrams_(context.diagrams), sleepers_(sleepers), wakes_(wakes) {}

void Relation::add(std::span<const Change> step) {
  has_empty_step_ |= step.empty();
  boost::container::small_vector<Id, 8> way{root};
  for (const Change& change : step) {
    const bool is_last = &change == &step.back();
    std::vector<Edge>& edges = places_[way.back()].edges;
    auto edge = std::ranges::lower_bound(edges, change, {}, &Edge::change);
    while (edge != edges.end() && edge->change == change && (edge->next == end_of_step) != is_last)
      ++edge;
    if (edge != edges.end() && edge->change == change) {
      way.push_back(edge->next);
      continue;
    }
    for (const Id place : way) places_[place].operation = 0;
    way.push_back(is_last ? end_of_step : static_cast<Id>(places_.size()));
    edges.insert(edge, {change, way.back()});
    if (!is_last) places_.emplace_back();
  }
}

Id Relation::exclude(std::vector<Id> sorted_values) {
  exclusions_.push_back(std::move(sorted_values));
  return static_cast<Id>(exclusions_.size() - 1);
}

std::size_t Relation::top() const {
  return std::min({has_empty_step_ ? 1 : std::size_t{places_[root].edges.front().change.level},
                   context_.sleepers_on(sleepers_[0].condition).first,
                   context_.sleepers_on(sleepers_[1].condition).first});
}

Diagrams::Node Relation::apply(std::size_t level, Node states, core::ThreadId mover) {
  mover_ = mover;
  if (std::exchange(has_left_out_, false)) {
    for (Place& place : places_) place.operation = 0;
  }
  last_sleeper_ = std::max(context_.sleepers_on(sleepers_[0].condition).last,
                           context_.sleepers_on(sleepers_[1].condition).last);
  const auto due_for = [](const Sleepers& own) { return Id{own.left} << 8U | own.woken; };
  const Id due = due_for(sleepers_[0]) | due_for(sleepers_[1]) << 16U;
  const Node image = places_[root].edges.empty() ? Diagrams::empty : walk(level, states, root, due);
  return has_empty_step_ ? diagrams_.unite(image, walk(level, states, end_of_step, due)) : image;
}

Diagrams::Node Relation::walk(std::size_t level, Node node, Id place, Id due) {
  if (place == end_of_step &&
      (due == nothing_is_due || level > last_sleeper_ || node == Diagrams::unit))
    return is_met(due) ? node : Diagrams::empty;
  if (node <= Diagrams::unit) return Diagrams::empty;
  Place& own = places_[place];
  if (own.operation == 0 || (place != end_of_step && own.mover != mover_))
    own.operation = diagrams_.new_operation(), own.mover = mover_;
  if (const Node known = diagrams_.recall(own.operation, node, due); known != no_id) return known;

  const auto level_of = [](const Edge& edge) { return edge.change.level; };
  const auto first = std::ranges::lower_bound(own.edges, level, {}, level_of);
  const auto last = std::ranges::upper_bound(first, own.edges.end(), level, {}, level_of);
  const core::ThreadId thread = context_.levels.thread_at(level);
  const bool may_change =
      first != last && (mover_ == core::no_thread || thread == mover_ || thread == core::no_thread);
  const bool may_pass = place == end_of_step || last != own.edges.end();
  const std::size_t opened = diagrams_.open();
  for (std::size_t at = diagrams_.begin(node); at < diagrams_.end(node); ++at) {
    if (may_change) follow({first, last}, level, diagrams_.edge(at), due);
    if (may_pass) pass(level, diagrams_.edge(at), place, due);
  }
  return diagrams_.remember(own.operation, node, due, diagrams_.close(opened));
}

/// Goes on along those of the trie's edges on this level that fit the diagram's.
inline void Relation::follow(std::span<const Edge> edges, std::size_t level, Diagrams::Edge edge,
                             Id due) {
  const auto from = [](const Edge& own) { return own.change.from; };
  for (auto own = std::ranges::lower_bound(edges, edge.value, {}, from);
       own != edges.end() && own->change.from == edge.value; ++own)
    diagrams_.add(own->change.to, walk(level + 1, edge.child, own->next, due));
  for (auto own = edges.rbegin(); own != edges.rend() && own->change.from == any_other; ++own) {
    if (!std::ranges::binary_search(exclusions_[own->change.to], edge.value))
      diagrams_.add(edge.value, walk(level + 1, edge.child, own->next, due));
  }
}

/// Goes on past a level that the step itself does not change.
inline void Relation::pass(std::size_t level, Diagrams::Edge edge, Id place, Id due) {
  const auto go_on = [&](Id value, Id rest) {
    diagrams_.add(value, walk(level + 1, edge.child, place, rest));
  };
  if (level > last_sleeper_) return go_on(edge.value, due);
  const StepTable::ThreadFacts& facts = context_.facts(level, edge.value);
  const bool is_first = facts.sleeps_on == sleepers_[0].condition;
  if (facts.sleeps_on == core::no_object ||
      (!is_first && facts.sleeps_on != sleepers_[1].condition))
    return go_on(edge.value, due);
  const unsigned shift = is_first ? 0 : 16;
  if ((due >> shift & count_bits) > 0) {
    // Saturation can meet a sleeper whose wakeup is learned only when its states are expanded.
    const Id awake = wakes_ ? facts.woken : edge.value;
    awake != no_id ? go_on(awake, due - (1U << shift)) : void(has_left_out_ = true);
  }
  if (const Id left = due >> (shift + 8) & count_bits; left > 0)
    go_on(edge.value, left == Sleepers::any ? due : due - (1U << (shift + 8)));
}

}  // namespace rouse::explorer
