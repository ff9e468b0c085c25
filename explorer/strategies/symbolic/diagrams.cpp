#include "explorer/strategies/symbolic/diagrams.hpp"

#include <algorithm>
#include <boost/multiprecision/cpp_int.hpp>
#include <unordered_map>

namespace rouse::explorer {
namespace {

using WholeNumber = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                                  boost::multiprecision::et_off>;

const WholeNumber& tuples_in(const Diagrams& diagrams, Diagrams::Node node,
                             std::unordered_map<Id, WholeNumber>& counts) {
  const auto [entry, is_new] = counts.try_emplace(node, node == Diagrams::unit ? 1 : 0);
  WholeNumber& count = entry->second;
  for (std::size_t at = diagrams.begin(node); is_new && at < diagrams.end(node); ++at)
    count += tuples_in(diagrams, diagrams.edge(at).child, counts);
  return count;
}

}  // namespace

Diagrams::Diagrams(core::Budget& budget) : budget_(budget), results_(std::size_t{1} << 14U) {
  starts_.grow_to(unit + 2);
}

Diagrams::Node Diagrams::intern(std::size_t opened) {
  const std::span<const Edge> list = std::span{building_}.subspan(opened);
  effort_ += list.size() + 1;
  if (list.empty()) return empty;
  const Node fresh = size();
  const Node node =
      table_.find_or_add(core::hash_bytes(list.data(), list.size_bytes()), fresh, [&](Node known) {
        return end(known) - begin(known) == list.size() &&
               std::memcmp(&edges_[begin(known)], list.data(), list.size_bytes()) == 0;
      });
  if (node == fresh) {
    if (edges_.size() > no_id - list.size()) throw core::Stopped("the diagrams are too large");
    edges_.append(list);
    starts_.push_back(static_cast<Id>(edges_.size()));
    constexpr std::size_t largest_cache = std::size_t{1} << 22U;
    if (fresh > 2 * results_.size() && results_.size() < largest_cache)
      results_ = core::FlatVector<Result>(4 * results_.size());
    budget_.enforce();
  }
  building_.resize(opened);
  return node;
}

Diagrams::Node Diagrams::close(std::size_t opened) {
  const auto by_value = [](const Edge& a, const Edge& b) { return a.value < b.value; };
  std::sort(building_.begin() + static_cast<std::ptrdiff_t>(opened), building_.end(), by_value);
  std::size_t kept = opened;
  for (std::size_t at = opened; at < building_.size(); ++at) {
    const Edge next = building_[at];
    if (kept == opened || building_[kept - 1].value != next.value) {
      building_[kept++] = next;
      continue;
    }
    const Node both = unite(building_[kept - 1].child, next.child);
    building_[kept - 1].child = both;
  }
  building_.resize(kept);
  return intern(opened);
}

Diagrams::Node Diagrams::unite(Node a, Node b) {
  if (a > b) std::swap(a, b);
  if (a == empty || a == b) return b;
  if (const Node known = recall(union_of, a, b); known != no_id) return known;
  const std::size_t opened = open();
  std::size_t i = begin(a);
  std::size_t j = begin(b);
  while (i < end(a) && j < end(b)) {
    const Edge left = edge(i);
    const Edge right = edge(j);
    i += left.value <= right.value ? 1 : 0;
    j += right.value <= left.value ? 1 : 0;
    building_.push_back(left.value < right.value ? left
                        : right.value < left.value
                            ? right
                            : Edge{left.value, unite(left.child, right.child)});
  }
  for (; i < end(a); ++i) building_.push_back(edge(i));
  for (; j < end(b); ++j) building_.push_back(edge(j));
  return remember(union_of, a, b, intern(opened));
}

Diagrams::Node Diagrams::subtract(Node a, Node b) {
  if (a == empty || a == b) return empty;
  if (b == empty) return a;
  if (const Node known = recall(difference_of, a, b); known != no_id) return known;
  const std::size_t opened = open();
  std::size_t j = begin(b);
  for (std::size_t i = begin(a); i < end(a); ++i) {
    const Edge own = edge(i);
    while (j < end(b) && edge(j).value < own.value) ++j;
    const bool is_shared = j < end(b) && edge(j).value == own.value;
    add(own.value, is_shared ? subtract(own.child, edge(j).child) : own.child);
  }
  return remember(difference_of, a, b, intern(opened));
}

Diagrams::Node Diagrams::single(std::span<const Id> tuple) {
  if (tuple.empty()) return unit;
  const std::size_t opened = open();
  add(tuple.front(), single(tuple.subspan(1)));
  return intern(opened);
}

bool Diagrams::contains(Node node, std::span<const Id> tuple) const {
  for (const Id value : tuple) {
    std::size_t at = begin(node);
    while (at < end(node) && edge(at).value != value) ++at;
    if (at == end(node)) return false;
    node = edge(at).child;
  }
  return node == unit;
}

void Diagrams::add_first(Node node, std::vector<Id>& tuple) const {
  for (; node != unit; node = edge(begin(node)).child) tuple.push_back(edge(begin(node)).value);
}

double Diagrams::weigh(Node node) {
  if (node <= unit) return node;
  weights_.grow_to(size());
  if (weights_[node] != 0) return weights_[node];
  double sum = 0;
  for (std::size_t at = begin(node); at < end(node); ++at) sum += weigh(edge(at).child);
  return weights_[node] = sum;
}

std::string Diagrams::count(std::span<const Node> nodes) const {
  std::unordered_map<Id, WholeNumber> counts;
  WholeNumber sum = 0;
  for (const Node node : nodes) sum += tuples_in(*this, node, counts);
  return sum.str();
}

}  // namespace rouse::explorer
