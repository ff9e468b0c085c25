#include "core/narration/reorderings.hpp"

#include <algorithm>

namespace rouse::core {
namespace {

std::string order_of(const AtomicEffect& effect) {
  const bool acquires = effect.reads && (effect.flags & abi::flag::no_acquire) == 0;
  const bool releases = effect.writes && (effect.flags & abi::flag::no_release) == 0;
  if ((effect.flags & abi::flag::weak_order) == 0) return "seq_cst";
  return acquires && releases ? "acq_rel" : acquires ? "acquire" : releases ? "release" : "relaxed";
}

bool has_no_cycle(const std::vector<std::vector<std::size_t>>& edges) {
  std::vector<std::size_t> waiting(edges.size());
  for (const auto& targets : edges) {
    for (const std::size_t target : targets) ++waiting[target];
  }
  std::vector<std::size_t> sorted;
  for (std::size_t node = 0; node < edges.size(); ++node) {
    if (waiting[node] == 0) sorted.push_back(node);
  }
  for (std::size_t done = 0; done < sorted.size(); ++done) {
    for (const std::size_t target : edges[sorted[done]]) {
      if (--waiting[target] == 0) sorted.push_back(target);
    }
  }
  return sorted.size() == edges.size();
}

}  // namespace

Reorderings::NodeId Reorderings::add_node(ThreadId thread, Node node) {
  node.thread = thread;
  node.previous =
      std::exchange(last_of_thread_.try_emplace(thread, no_node).first->second, nodes_.size());
  nodes_.push_back(node);
  return nodes_.size() - 1;
}

void Reorderings::synchronise(ThreadId thread, ObjectId object) {
  NodeId& last = last_at_object_.try_emplace(object, no_node).first->second;
  last = add_node(thread, {.is_barrier = true, .source = last});
}

void Reorderings::on_request(ThreadId thread, const Call& call) {
  const std::vector<Thread>& threads = kernel_.state().threads;
  if (call.op == Op::access && kernel_.weak_memory()->awaits_report()) {
    value_met_ = value_(call);
    object_ = names_.target(call, thread);
    location_ = names_.location(thread);
  } else if (call.op == Op::fence && !call.has(abi::flag::weak_order)) {
    add_node(thread, {.is_barrier = true});
  } else if (call.op == Op::access || call.op == Op::release || call.op == Op::unlock ||
             call.op == Op::wait) {
    synchronise(thread, call.lock != no_object ? call.lock : call.target);
  }
  for (ThreadId other = 0; call.op == Op::join && other < threads.size(); ++other) {
    if (threads[other].phase == Phase::finished && threads[other].group == call.object &&
        last_of_thread_.contains(other))
      add_node(thread, {.is_barrier = true, .source = add_node(other, {.is_barrier = true})});
  }
}

void Reorderings::on_answer(ThreadId thread, const Call& call, Word /*answer*/) {
  if (call.op == Op::await || call.op == Op::settled) synchronise(thread, call.target);
  if (call.lock != no_object && call.op != Op::unlock) synchronise(thread, call.lock);
}

void Reorderings::on_spawn(ThreadId parent, ThreadId child, const Call& /*call*/) {
  last_of_thread_.erase(child);
  add_node(child, {.is_barrier = true, .source = add_node(parent, {.is_barrier = true})});
}

std::size_t Reorderings::index_at(const std::vector<Written>& stores, std::uint32_t age) {
  std::size_t index = stores.size() - 1;
  while (index > 0 && (stores[index].is_merged || age-- > 0)) --index;
  return index;
}

void Reorderings::on_atomic(ThreadId thread, const Call& call, const AtomicEffect& effect) {
  std::vector<Written>& stores = stores_[call.target];
  // A plain write has given it a new start.
  if (stores.empty() || (effect.age == 0 && stores.back().told.value != value_met_))
    stores.push_back({no_node, {value_met_}});
  const std::size_t met = index_at(stores, effect.age);
  const bool is_seq_cst = (effect.flags & abi::flag::weak_order) == 0;
  const bool is_locked =
      call.has(abi::flag::may_commit) || (effect.writes && (effect.reads || is_seq_cst));
  const NodeId node = add_node(
      thread, {effect.reads, effect.writes, is_locked, effect.reads ? stores[met].node : no_node});
  if (effect.reads) stores[met].readers.push_back(node);
  if (effect.age > 0) {
    Reordering& told = found_.emplace_back(Reordering{step_(), names_.thread(thread), object_,
                                                      order_of(effect), location_, effect.reads});
    for (std::size_t i = met; i < stores.size(); ++i) {
      if (!stores[i].is_merged) told.stores.push_back(stores[i].told);
    }
  }
  if (effect.writes)
    stores.insert(stores.begin() + static_cast<std::ptrdiff_t>(met) + 1,
                  {node, {value_(call), names_.thread(thread), step_(), order_of(effect)}});
}

void Reorderings::on_stores_merged(ObjectId atomic, std::uint32_t age) {
  std::vector<Written>& stores = stores_[atomic];
  stores[index_at(stores, age)].is_merged = true;
}

/// Reads-from, modification order, and from each read to the store after its own.
Reorderings::Edges Reorderings::communication(bool with_own_reads) const {
  Edges edges(nodes_.size());
  for (NodeId node = 0; node < nodes_.size(); ++node) {
    const NodeId source = nodes_[node].source;
    const bool is_own =
        source != no_node && nodes_[node].reads && nodes_[source].thread == nodes_[node].thread;
    if (source != no_node && (with_own_reads || !is_own)) edges[source].push_back(node);
  }
  for (const auto& [atomic, stores] : stores_) {
    for (std::size_t i = 0; i + 1 < stores.size(); ++i) {
      const NodeId next = stores[i + 1].node;
      if (next == no_node) continue;
      if (stores[i].node != no_node) edges[stores[i].node].push_back(next);
      for (const NodeId reader : stores[i].readers) {
        if (reader != next) edges[reader].push_back(next);
      }
    }
  }
  return edges;
}

/// With store buffers, a load may pass its thread's earlier stores unless a barrier lies between.
bool Reorderings::is_acyclic(bool buffers_stores) const {
  Edges edges = communication(!buffers_stores);
  const auto is_plain = [&](NodeId node, bool writes) {
    return buffers_stores && !nodes_[node].is_barrier && nodes_[node].writes == writes;
  };
  for (NodeId node = 0; node < nodes_.size(); ++node) {
    // The nearest earlier store and the nearest of anything else stand for all before them.
    bool has_store = is_plain(node, false);
    for (NodeId earlier = nodes_[node].previous; earlier != no_node;
         earlier = nodes_[earlier].previous) {
      if (is_plain(earlier, true) && std::exchange(has_store, true)) continue;
      edges[earlier].push_back(node);
      if (!is_plain(earlier, true) && (has_store || !is_plain(earlier, false))) break;
    }
  }
  return has_no_cycle(edges);
}

void Reorderings::add_to(Trace& trace) const {
  if (found_.empty() || is_acyclic(false)) return;
  trace.reorderings = found_;
  trace.fits_x86 = is_acyclic(true);
}

}  // namespace rouse::core
