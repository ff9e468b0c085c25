#pragma once

#include <functional>
#include <map>
#include <vector>

#include "core/narration/names.hpp"

namespace rouse::core {

/// Under c11, builds the graph of one run: which store each operation read, and the order of the
/// stores. From that it tells which operations met an older store, whether any interleaving could
/// have given the run, and whether x86 could.
class Reorderings final : private Observer {
 public:
  /// They give the index of the step in hand, and the value of a request's word.
  Reorderings(Kernel& kernel, Names& names, std::function<std::size_t()> step,
              std::function<std::string(const Call&)> value)
      : Observer(kernel), names_(names), step_(std::move(step)), value_(std::move(value)) {}

  void add_to(Trace& trace) const;

 private:
  using NodeId = std::size_t;
  static constexpr NodeId no_node = ~NodeId{0};

  struct Node {
    bool reads = false;
    bool writes = false;
    /// Whether x86 empties its store buffer here.
    bool is_barrier = false;
    /// The store that it read; for anything but an atomic, what it synchronised with.
    NodeId source = no_node;
    ThreadId thread = 0;
    /// The one before it in its thread.
    NodeId previous = no_node;
  };
  struct Written {
    NodeId node;
    Reordering::Store told;
    /// No operation can single it out any more.
    bool is_merged = false;
    std::vector<NodeId> readers{};
  };
  using Edges = std::vector<std::vector<NodeId>>;

  void on_request(ThreadId thread, const Call& call) override;
  void on_answer(ThreadId thread, const Call& call, Word answer) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_atomic(ThreadId thread, const Call& call, const AtomicEffect& effect) override;
  void on_stores_merged(ObjectId atomic, std::uint32_t age) override;

  NodeId add_node(ThreadId thread, Node node);
  void synchronise(ThreadId thread, ObjectId object);
  static std::size_t index_at(const std::vector<Written>& stores, std::uint32_t age);
  [[nodiscard]] Edges communication(bool with_own_reads) const;
  [[nodiscard]] bool is_acyclic(bool buffers_stores) const;

  Names& names_;
  std::function<std::size_t()> step_;
  std::function<std::string(const Call&)> value_;
  std::vector<Node> nodes_;
  std::map<ThreadId, NodeId> last_of_thread_;
  std::map<ObjectId, NodeId> last_at_object_;
  std::map<ObjectId, std::vector<Written>> stores_;
  std::vector<Reordering> found_;
  /// Of the operation under way.
  std::string value_met_;
  std::string object_;
  Location location_;
};

}  // namespace rouse::core
