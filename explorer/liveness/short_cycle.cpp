#include "explorer/liveness/short_cycle.hpp"

#include <algorithm>
#include <array>

#include "core/base/interner.hpp"

namespace rouse::explorer {
namespace {

using core::Id;
using core::no_id;
using Path = std::vector<const Edge*>;

constexpr std::size_t edges_to_try = 1'000'000;

/// Records how a breadth-first search reached each of its nodes.
struct Arrival {
  Id parent;
  const Edge* edge;
  std::size_t length;
};

Path path_to(const std::vector<Arrival>& arrivals, Id node, const Edge& last) {
  Path path{&last};
  for (; arrivals[node].parent != no_id; node = arrivals[node].parent) {
    path.push_back(arrivals[node].edge);
  }
  std::reverse(path.begin(), path.end());
  return path;
}

/// The shortest path from `start` that ends with a wanted edge. The component has one.
template <class IsWanted>
Path path_through(const Subgraph& graph, Id start, const IsWanted& is_wanted) {
  core::Interner<Id> seen;
  seen.intern(start);
  std::vector<Arrival> arrivals{{no_id, nullptr, 0}};
  for (Id at = 0;; ++at) {
    for (const Edge& edge : graph.edges_from(seen[at])) {
      if (is_wanted(edge)) return path_to(arrivals, at, edge);
      if (seen.intern(graph.target(edge)) == arrivals.size()) arrivals.push_back({at, &edge, 0});
    }
  }
}

/// Walks to the nearest step that meets an open duty, again and again, and back to node 0 when none
/// is open.
Path greedy_cycle(const Subgraph& graph, const std::vector<Duties>& duties) {
  Path cycle;
  Duties so_far;
  for (Id at = 0; cycle.empty() || at != 0 || so_far.unmet().any();) {
    const DutySet open = so_far.unmet();
    for (const Edge* edge : path_through(graph, at, [&](const Edge& e) {
           return open.any() ? duties[e.label].met.intersects(open) : graph.target(e) == 0;
         })) {
      cycle.push_back(edge);
      so_far |= duties[edge->label];
      at = graph.target(*edge);
    }
  }
  return cycle;
}

/// Replaces `best` if a shorter fair cycle has `start` as its lowest node.
void improve(const Subgraph& graph, const std::vector<Duties>& duties, Id start, Path& best,
             std::size_t& tries_left) {
  core::FlatteningInterner<Duties> tallies;
  core::Interner<std::array<Id, 2>> seen;
  seen.intern({start, tallies.intern({})});
  std::vector<Arrival> arrivals{{no_id, nullptr, 0}};
  for (Id at = 0; at < seen.size() && arrivals[at].length + 1 < best.size(); ++at) {
    const auto [node, tally] = seen[at];
    for (const Edge& edge : graph.edges_from(node)) {
      if (tries_left == 0) return;
      --tries_left;
      if (graph.target(edge) < start) continue;
      Duties next = tallies[tally];
      next |= duties[edge.label];
      next.raised = next.unmet();
      if (graph.target(edge) == start && next.raised.none()) {
        best = path_to(arrivals, at, edge);
        return;
      }
      if (seen.intern({graph.target(edge), tallies.intern(next)}) == arrivals.size()) {
        arrivals.push_back({at, &edge, arrivals[at].length + 1});
      }
    }
  }
}

}  // namespace

std::vector<Edge> short_fair_cycle(const Subgraph& component, const std::vector<Duties>& duties) {
  constexpr std::size_t cost_of_a_start = 200;
  Path best = greedy_cycle(component, duties);
  std::size_t tries_left = edges_to_try;
  for (Id start = 0; start < component.size() && tries_left > cost_of_a_start; ++start) {
    tries_left -= cost_of_a_start;
    improve(component, duties, start, best, tries_left);
  }
  std::vector<Edge> cycle;
  for (const Edge* edge : best) cycle.push_back(*edge);
  return cycle;
}

}  // namespace rouse::explorer
