#include "explorer/strategies/symbolic/saturation.hpp"

#include <unordered_map>

namespace rouse::explorer {
namespace {

class Saturation {
 public:
  using Node = Diagrams::Node;

  Saturation(Diagrams& diagrams, std::span<Relation* const> relations, std::uint64_t most_effort)
      : diagrams_(diagrams), end_of_effort_(diagrams.effort() + most_effort) {
    for (Relation* relation : relations) {
      by_top_.resize(std::max(by_top_.size(), relation->top() + 1));
      by_top_[relation->top()].push_back(relation);
    }
  }

  Node saturate(std::size_t level, Node node) {
    if (node <= Diagrams::unit || level >= by_top_.size() || is_spent()) return node;
    if (const auto known = results_.find(node); known != results_.end()) return known->second;
    Node result = saturate_children(level, node);
    for (Node before = Diagrams::empty; before != result && !is_spent();) {
      before = result;
      for (Relation* relation : by_top_[level]) {
        const Node image = relation->apply(level, result, core::no_thread);
        result = diagrams_.unite(result, saturate_children(level, image));
      }
    }
    return results_[node] = results_[result] = result;
  }

 private:
  [[nodiscard]] bool is_spent() const { return diagrams_.effort() > end_of_effort_; }

  Node saturate_children(std::size_t level, Node node) {
    if (node <= Diagrams::unit) return node;
    const std::size_t opened = diagrams_.open();
    for (std::size_t at = diagrams_.begin(node); at < diagrams_.end(node); ++at)
      diagrams_.add(diagrams_.edge(at).value, saturate(level + 1, diagrams_.edge(at).child));
    return diagrams_.close(opened);
  }

  Diagrams& diagrams_;
  std::uint64_t end_of_effort_;
  std::vector<std::vector<Relation*>> by_top_;
  std::unordered_map<Node, Node> results_;
};

}  // namespace

Diagrams::Node saturate(Diagrams& diagrams, Diagrams::Node states,
                        std::span<Relation* const> relations, std::uint64_t most_effort) {
  return Saturation(diagrams, relations, most_effort).saturate(1, states);
}

}  // namespace rouse::explorer
