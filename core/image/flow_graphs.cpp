#include "core/image/flow_graphs.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/base/components.hpp"
#include "core/image/code_origins.hpp"
#include "core/platform/imports.hpp"

namespace rouse::core::flow {
namespace {

using Kind = Instruction::Kind;

/// Beyond these, a function is analysed once for all arguments.
constexpr std::size_t longest_function_with_context = 1024;
constexpr int deepest_call_with_context = 4;
/// The analysis recurses, and may run on the small stack that serves a fiber.
constexpr int deepest_call = 200;

Id node_at(const Graph& graph, Address address) {
  const auto found = std::ranges::partition_point(
      graph, [&](const Node& node) { return node.instruction.at < address; });
  const bool exists = found != graph.end() && found->instruction.at == address;
  return exists ? static_cast<Id>(found - graph.begin()) : no_id;
}

void add_outcomes(Outcomes& all, const Outcomes& more) {
  if (more.may_return) {
    all.result = !all.may_return ? more.result
                                 : Interval{std::min(all.result.least, more.result.least),
                                            std::max(all.result.greatest, more.result.greatest)};
  }
  all.may_return |= more.may_return;
  all.may_end |= more.may_end;
  all.may_throw |= more.may_throw;
  all.may_interact |= more.may_interact;
}

}  // namespace

std::vector<Loop> loops_among(const Graph& graph, const Loop& nodes,
                              const std::function<bool(Id, Id)>& keeps) {
  const auto successors = [&](Id index, std::vector<Id>& list) {
    for (const Id next : graph[nodes[index]].successors) {
      const auto found = std::ranges::lower_bound(nodes, next);
      if (found != nodes.end() && *found == next && keeps(nodes[index], next))
        list.push_back(static_cast<Id>(found - nodes.begin()));
    }
  };
  std::vector<Loop> loops;
  for_each_cyclic_component(static_cast<Id>(nodes.size()), successors,
                            [&](std::span<const Id> indices) {
                              Loop& loop = loops.emplace_back();
                              for (const Id index : indices) loop.push_back(nodes[index]);
                              std::ranges::sort(loop);
                            });
  return loops;
}

std::vector<Loop> outermost_loops(const Graph& graph) {
  Loop all(graph.size());
  std::iota(all.begin(), all.end(), 0);
  return loops_among(graph, all, [](Id, Id) { return true; });
}

Outcomes ways_out_of(const Graph& graph, const Loop& loop) {
  std::set<Id> reached(loop.begin(), loop.end());
  Outcomes outcomes;
  for (Loop pending = loop; !pending.empty();) {
    const Node& node = graph[pending.back()];
    pending.pop_back();
    add_outcomes(outcomes, node.outcomes);
    for (const Id next : node.successors) {
      if (reached.insert(next).second) pending.push_back(next);
    }
  }
  if (outcomes.may_return || outcomes.may_end) return outcomes;
  // A later loop that only prints a report on its way to a failure is no way out.
  for (const Loop& later :
       loops_among(graph, {reached.begin(), reached.end()}, [](Id, Id) { return true; })) {
    const auto stays = [&](Id node) {
      return std::ranges::all_of(graph[node].successors,
                                 [&](Id next) { return std::ranges::binary_search(later, next); });
    };
    const auto interacts = [&](Id node) { return graph[node].outcomes.may_interact; };
    outcomes.may_end |= later != loop && (std::ranges::all_of(later, stays) ||
                                          std::ranges::any_of(later, interacts));
  }
  return outcomes;
}

FlowGraphs& FlowGraphs::of(const Image& image) {
  static std::map<Address, FlowGraphs> by_image;
  return by_image.try_emplace(image.extent.begin, image).first->second;
}

FlowGraphs::FlowGraphs(Image image) : image_(std::move(image)), imports_(names_of_slots(image_)) {
  std::map<std::string, Address> functions;
  for (const auto& [start, name] : functions_starting(image_, {""})) functions[name] = start;
  for (const auto& [slot, name] : imports_) {
    if (const auto own = functions.find(std::string(name)); own != functions.end())
      own_imports_[slot] = own->second;
  }
}

Graph FlowGraphs::graph_with_loops(Range function) {
  const std::vector<Instruction> code = decode(image_, function);
  const bool jumps_back = std::ranges::any_of(code, [&](const Instruction& instruction) {
    return instruction.kind != Kind::call &&
           Range{function.begin, instruction.next}.contains(instruction.target);
  });
  return jumps_back ? analyse(code, {}) : Graph{};
}

Graph FlowGraphs::analyse(const std::vector<Instruction>& code, const Arguments& arguments) {
  Graph graph;
  for (const Instruction& instruction : code) graph.push_back({instruction});
  std::set<Id> joins{0};
  for (const Instruction& instruction : code) {
    joins.insert(node_at(graph, instruction.landing_pad));
    if (instruction.kind != Kind::call) joins.insert(node_at(graph, instruction.target));
  }
  std::map<Id, Constants> before{{0, Constants(arguments)}};
  for (std::set<Id> pending{0}; !pending.empty();) {
    Id node = pending.extract(pending.begin()).value();
    Constants constants = before.at(node);
    for (bool goes_on = true; std::exchange(goes_on, false); ++node) {
      follow(graph, node, constants);
      for (const Id next : graph[node].successors) {
        if (!joins.contains(next)) {
          goes_on = true;
        } else if (const auto [known, is_new] = before.try_emplace(next, constants);
                   is_new || known->second.join(constants)) {
          pending.insert(next);
        }
      }
    }
  }
  return graph;
}

void FlowGraphs::follow(Graph& graph, Id node, Constants& constants) {
  Node& own = graph[node];
  const Instruction& instruction = own.instruction;
  own = {instruction, {}, {}, true};
  const auto go_on = [&] {
    if (node + 1 < graph.size()) own.successors.push_back(node + 1);
  };
  const auto go_to_target = [&] {
    if (const Id target = node_at(graph, instruction.target); target != no_id)
      return own.successors.push_back(target);
    // It is a tail call, or a jump to an address that is computed and so could lead anywhere.
    own.outcomes = instruction.target != 0 || instruction.slot != 0
                       ? outcomes_of_call(instruction, constants)
                       : Outcomes{.may_return = true};
  };
  switch (instruction.kind) {
    case Kind::trap:
      return;
    case Kind::leave:
      own.outcomes = {.may_return = true, .result = constants.result()};
      return;
    case Kind::jump:
      return go_to_target();
    case Kind::branch:
      if (constants.decide(instruction) != true) go_on();
      if (constants.decide(instruction) != false) go_to_target();
      return;
    case Kind::call:
      break;
    default:
      constants.run(instruction, image_);
      return go_on();
  }
  const Outcomes callee = outcomes_of_call(instruction, constants);
  const std::string_view import = import_of(instruction);
  if (import.starts_with("__tsan_")) {
    // A hook that lets other threads run leaves the slot unknown, as any other call does.
    Constants after = constants;
    after.announce();
    if (!announces_plain_access(import)) after.call({});
    constants = after;
  } else {
    constants.call(callee.result);
  }
  if (callee.may_return) go_on();
  const Id pad = node_at(graph, instruction.landing_pad);
  if (callee.may_throw && pad != no_id) own.successors.push_back(pad);
  own.outcomes = {.may_end = callee.may_end,
                  .may_throw = callee.may_throw && pad == no_id,
                  .may_interact = callee.may_interact};
}

std::string_view FlowGraphs::import_of(const Instruction& call) const {
  const auto found = imports_.find(call.slot);
  return found != imports_.end() ? found->second : "";
}

Address FlowGraphs::function_called_by(const Instruction& call) const {
  if (call.slot == 0) return call.target;
  const auto own = own_imports_.find(call.slot);
  return own != own_imports_.end() ? own->second : 0;
}

Outcomes FlowGraphs::outcomes_of_call(const Instruction& call, const Constants& constants) {
  if (const Address function = function_called_by(call))
    return outcomes_of(function, constants.arguments());
  if (const std::string_view import = import_of(call); !import.empty())
    return outcomes_of_import(import, constants.arguments().front());
  return {.may_return = true, .may_end = may_end_through_pointer(), .may_interact = true};
}

Outcomes FlowGraphs::outcomes_of(Address function, Arguments arguments) {
  const Range extent = function_around(image_, function);
  if (extent.begin != function || depth_ == deepest_call) return {.may_return = true};
  if (extent.size() > longest_function_with_context || depth_ >= deepest_call_with_context)
    arguments = {};
  // A recursive call meets this entry, and is taken only to return.
  const auto [entry, is_new] =
      outcomes_.try_emplace({function, arguments}, Outcomes{.may_return = true});
  if (!is_new) return entry->second;
  const std::vector<Instruction> code = decode(image_, extent);
  if (code.empty()) return entry->second;
  ++depth_;
  const Graph graph = analyse(code, arguments);
  --depth_;
  Outcomes outcomes;
  for (const Node& node : graph) add_outcomes(outcomes, node.outcomes);
  if (!outcomes.may_return) outcomes.may_end |= !outermost_loops(graph).empty();
  return entry->second = outcomes;
}

const FlowGraphs::Index& FlowGraphs::index() {
  if (index_) return *index_;
  Index& index = index_.emplace();
  std::set<Address> run_elsewhere;
  for (const Range& function : extents_of_functions(image_)) {
    std::set<Address> taken;
    for (const Instruction& instruction : decode(image_, function)) {
      if (instruction.kind == Kind::take_address && instruction.from.base == no_register)
        taken.insert(instruction.from.number);
      if (const auto own = own_imports_.find(instruction.from.number); own != own_imports_.end())
        taken.insert(own->second);
      if (instruction.kind != Kind::call || import_of(instruction).starts_with("__tsan_")) continue;
      index.calls.emplace(function_called_by(instruction), instruction);
      (runs_argument_elsewhere(import_of(instruction)) ? run_elsewhere : index.pointed_to)
          .merge(std::exchange(taken, {}));
    }
    index.pointed_to.merge(taken);
  }
  for (const Address function : functions_in_data(image_)) index.pointed_to.insert(function);
  std::erase_if(index.pointed_to, [&](Address function) {
    return run_elsewhere.contains(function) || function == code_of_function(image_, "main").begin;
  });
  return index;
}

/// Whether some function whose address is taken may end the thread that calls it.
bool FlowGraphs::may_end_through_pointer() {
  if (may_end_through_pointer_) return *may_end_through_pointer_;
  may_end_through_pointer_ = false;
  const auto ends = [](const auto& import) {
    return outcomes_of_import(import.second, {}).may_end;
  };
  if (std::ranges::none_of(imports_, ends)) return false;
  std::vector<Address> pending;
  for (const auto& [callee, call] : index().calls) {
    if (callee != 0 || !outcomes_of_import(import_of(call), {}).may_end) continue;
    const Address caller = function_around(image_, call.at).begin;
    if (const Outcomes own = outcomes_of(caller, {}); own.may_end) pending.push_back(caller);
  }
  for (std::set<Address> seen; !pending.empty();) {
    const Address function = pending.back();
    pending.pop_back();
    if (!seen.insert(function).second) continue;
    if (index().pointed_to.contains(function)) return *(may_end_through_pointer_ = true);
    for (auto [call, end] = index().calls.equal_range(function); call != end; ++call)
      pending.push_back(function_around(image_, call->second.at).begin);
  }
  return false;
}

bool FlowGraphs::is_caught(Range function) {
  std::set<Address> seen;
  return is_caught(function.begin, seen);
}

bool FlowGraphs::is_caught(Address function, std::set<Address>& seen) {
  if (!seen.insert(function).second) return false;
  for (auto [call, end] = index().calls.equal_range(function); call != end; ++call) {
    const Range caller = function_around(image_, call->second.at);
    if (call->second.landing_pad != 0) {
      const Graph graph = analyse(decode(image_, caller), {});
      const Id pad = node_at(graph, call->second.landing_pad);
      const Outcomes after = pad != no_id ? ways_out_of(graph, {pad}) : Outcomes{};
      if (after.may_return || after.may_end) return true;
      if (!after.may_throw) continue;
    }
    if (is_caught(caller.begin, seen)) return true;
  }
  return false;
}

}  // namespace rouse::core::flow
