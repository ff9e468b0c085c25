#include "explorer/liveness/subgraph.hpp"

#include <algorithm>

#include "core/base/components.hpp"

namespace rouse::explorer {

using core::Id;
using core::no_id;

Subgraph::Subgraph(std::vector<Edge> edges) : edges_(std::move(edges)) {
  std::stable_sort(edges_.begin(), edges_.end(),
                   [](const Edge& a, const Edge& b) { return a.from < b.from; });
  for (std::size_t i = 0; i < edges_.size(); ++i) {
    if (!ids_.empty() && ids_.back() == edges_[i].from) continue;
    ids_.push_back(edges_[i].from);
    first_edge_.push_back(i);
  }
  first_edge_.push_back(edges_.size());
  for (const Edge& edge : edges_) {
    const auto found = std::lower_bound(ids_.begin(), ids_.end(), edge.to);
    const bool is_node = found != ids_.end() && *found == edge.to;
    targets_.push_back(is_node ? static_cast<Id>(found - ids_.begin()) : no_id);
  }
}

std::vector<std::vector<Edge>> Subgraph::components() const {
  std::vector<std::vector<Edge>> found;
  std::vector<std::size_t> component_of(size(), 0);
  const auto successors = [&](Id node, std::vector<Id>& list) {
    for (const Edge& edge : edges_from(node)) {
      if (target(edge) != no_id) list.push_back(target(edge));
    }
  };
  core::for_each_cyclic_component(size(), successors, [&](std::span<const Id> nodes) {
    std::vector<Edge>& inside = found.emplace_back();
    for (const Id node : nodes) component_of[node] = found.size();
    for (const Id node : nodes) {
      for (const Edge& edge : edges_from(node)) {
        if (target(edge) != no_id && component_of[target(edge)] == found.size()) {
          inside.push_back(edge);
        }
      }
    }
  });
  return found;
}

}  // namespace rouse::explorer
