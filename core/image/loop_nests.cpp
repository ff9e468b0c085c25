#include "core/image/loop_nests.hpp"

#include <algorithm>

#include "core/image/code_marks.hpp"
#include "core/image/code_origins.hpp"
#include "core/image/code_places.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/flow_graphs.hpp"

namespace rouse::core {
namespace {

class LoopNests {
  using Graph = flow::Graph;
  using Kind = flow::Instruction::Kind;
  using Loop = flow::Loop;
  using Operand = flow::Operand;
  /// The lines and columns of an instruction and of the inlined calls around it, outermost first.
  using Position = std::vector<std::pair<int, int>>;

 public:
  LoopNests(const Image& image, Range function)
      : image_(image),
        function_(function),
        graph_(flow::FlowGraphs::of(image).graph_with_loops(function)) {
    if (graph_.empty()) return;
    const std::string_view producer = DebugFile::of(image).producer_at(function.begin);
    const std::size_t level = producer.rfind(" -O");
    is_optimised_ = level != std::string_view::npos && !producer.substr(level).starts_with(" -O0");
    for (Id node = 0; node < graph_.size(); ++node) {
      for (const Id next : graph_[node].successors) {
        if (next != node + 1) jump_targets_.insert(next);
      }
    }
    const bool may_return = std::ranges::any_of(
        graph_, [](const flow::Node& node) { return node.outcomes.may_return; });
    for (const Loop& loop : flow::outermost_loops(graph_)) {
      const flow::Outcomes ways_out = flow::ways_out_of(graph_, loop);
      const Status status = ways_out.may_return ? status_on_leaving(loop) : Status::failure;
      const bool is_endless =
          status == Status::failure && !ways_out.may_end &&
          !(ways_out.may_throw && flow::FlowGraphs::of(image).is_caught(function));
      const std::vector<Loop> inner = loops_inside(loop);
      // A loop that counts its way to a failure does end.
      const bool is_bounded = is_counted(loop, inner) && (!is_endless || !has_calls(loop));
      const bool may_be_hoisted = is_optimised_ && !has_calls(loop) && may_return;
      const bool may_be_endless =
          is_optimised_ && ((status == Status::unknown && !is_bounded) || is_left_by_flag(loop));
      const bool may_wait = !is_endless && !is_bounded;
      const Address name = new_name();
      for (const Id node : loop) {
        nestings[address(node)] = {
            is_endless && !is_bounded, may_wait, may_be_hoisted, may_be_endless, name,
            may_wait ? name : 0};
      }
      for (const Loop& nested : inner) add_inner(nested);
    }
  }

  std::map<Address, Nesting> nestings;

 private:
  enum class Status { failure, success, unknown };

  [[nodiscard]] const flow::Instruction& at(Id node) const { return graph_[node].instruction; }
  [[nodiscard]] Address address(Id node) const { return at(node).at; }
  [[nodiscard]] bool has_calls(const Loop& loop) const {
    return std::ranges::any_of(loop, [&](Id node) { return at(node).kind == Kind::call; });
  }

  /// For main to return a status other than 0 is the same as an exit with it. Other returns may
  /// share the last instructions, so each path from the loop is followed on its own.
  [[nodiscard]] Status status_on_leaving(const Loop& loop) const {
    constexpr int most_instructions = 1000;
    if (symbol_at(image_, function_.begin) != "main") return Status::success;
    flow::Constants start({});
    if (!is_optimised_)
      start.run({.kind = Kind::move,
                 .to = {Operand::Kind::in_register, flow::convention.frame_pointer},
                 .from = {.kind = Operand::Kind::constant, .number = flow::frame_pointer_value}},
                image_);
    std::vector<std::pair<Id, flow::Constants>> paths;
    const auto go_on = [&](Id node, const flow::Constants& constants) {
      for (const Id next : graph_[node].successors) {
        if (!std::ranges::binary_search(loop, next)) paths.emplace_back(next, constants);
      }
    };
    for (const Id node : loop) go_on(node, start);
    for (int left = most_instructions; left > 0 && !paths.empty(); --left) {
      auto [node, constants] = std::move(paths.back());
      paths.pop_back();
      const flow::Interval status = constants.result();
      if (graph_[node].outcomes.may_return) {
        if (at(node).kind != Kind::leave || !status.is_constant()) return Status::unknown;
        if (static_cast<int>(status.least) == 0) return Status::success;
      }
      at(node).kind == Kind::call ? constants.call({}) : constants.run(at(node), image_);
      go_on(node, constants);
    }
    return paths.empty() ? Status::failure : Status::unknown;
  }

  /// A function has more bytes than loops, so no other function's loop has this name.
  Address new_name() { return function_.begin + loops_named_++; }

  void add_inner(const Loop& loop) {
    const std::vector<Loop> inner = loops_inside(loop);
    if (!is_counted(loop, inner)) {
      const Address wait = new_name();
      for (const Id node : loop) {
        nestings[address(node)].may_wait = true;
        nestings[address(node)].wait = wait;
      }
    }
    for (const Loop& nested : inner) add_inner(nested);
  }

  /// Empty if the compiler has given the instruction no line.
  [[nodiscard]] Position position_of(Id node) const {
    Position position;
    for (const CodePlace& place : places_at(image_, address(node))) {
      if (place.line == 0) return {};
      position.insert(position.begin(), {place.line, place.column});
    }
    return position;
  }

  [[nodiscard]] std::vector<Loop> loops_inside(const Loop& loop) const {
    return is_optimised_ ? loops_inside_optimised(loop) : loops_inside_unoptimised(loop);
  }

  /// The optimiser rotates loops and copies their heads, so a round is taken to begin with the call
  /// that comes first in the source.
  [[nodiscard]] std::vector<Loop> loops_inside_optimised(const Loop& loop) const {
    std::map<Position, std::set<Id>> calls;
    for (const Id node : loop) {
      if (at(node).kind == Kind::call) calls[position_of(node)].insert(node);
    }
    calls.erase(Position{});
    if (calls.empty()) return {};
    const std::set<Id>& heads = calls.begin()->second;
    return flow::loops_among(graph_, loop, [&](Id /*from*/, Id to) { return !heads.contains(to); });
  }

  /// The first of its instructions to which the code outside leads.
  [[nodiscard]] Id head_of(const Loop& loop) const {
    Id head = no_id;
    for (Id node = 0; node < graph_.size(); ++node) {
      if (std::ranges::binary_search(loop, node)) continue;
      for (const Id next : graph_[node].successors) {
        if (std::ranges::binary_search(loop, next)) head = std::min(head, next);
      }
    }
    return head != no_id ? head : loop.front();
  }

  [[nodiscard]] bool leads_to(Id node, Id next) const {
    return std::ranges::count(graph_[node].successors, next) > 0;
  }

  /// The jump that closes the inner of two loops with one head: the first that leads back there,
  /// and past which nothing before it jumps. It is never the loop's last.
  [[nodiscard]] Id end_of_inner(const Loop& loop, Id head) const {
    Id furthest = head;
    for (auto place = std::ranges::find(loop, head); place + 1 != loop.end(); ++place) {
      const Id node = *place;
      if (leads_to(node, head) && furthest <= place[1]) return node;
      for (const Id next : graph_[node].successors) {
        if (std::ranges::binary_search(loop, next)) furthest = std::max(furthest, next);
      }
    }
    return head;
  }

  /// What the instrumentation puts before the first statement may have no line of its own.
  [[nodiscard]] bool is_marked_as_shared(Id head) const {
    for (Id node = head; node < graph_.size(); ++node) {
      for (const auto& place : position_of(node)) {
        if (begins_two_loops(image_, function_, place.first)) return true;
      }
      if (at(node).kind == Kind::call || at(node).kind == Kind::branch) break;
    }
    return false;
  }

  /// A round ends with a jump back to the head. g++ puts the test of a `while` after its body, so
  /// if there is such a jump, any other way to the head belongs to an inner loop that shares it.
  [[nodiscard]] std::vector<Loop> loops_inside_unoptimised(const Loop& loop) const {
    const Id head = head_of(loop);
    const auto loops_before = [&](Id end) {
      return flow::loops_among(graph_, loop,
                               [&](Id from, Id to) { return to != head || from < end; });
    };
    if (std::ranges::none_of(loop, [&](Id node) { return node >= head && leads_to(node, head); }))
      return loops_before(0);
    std::vector<Loop> inner = loops_before(head);
    // g++ may have kept the two heads apart with a nop.
    const bool has_first = std::ranges::any_of(inner, [&](const Loop& one) {
      return std::ranges::binary_search(one, head) || std::ranges::binary_search(one, head + 1);
    });
    if (!has_first && is_marked_as_shared(head)) inner = loops_before(end_of_inner(loop, head) + 1);
    // Only one of the loops in the source may be able to go round.
    std::erase(inner, loop);
    return inner;
  }

  /// The place whose value the operand has at this node, as far as the moves just before it show.
  [[nodiscard]] Operand source_of(Operand operand, Id node) const {
    constexpr Id most_instructions = 8;
    for (Id before = node; before-- > 0 && node - before <= most_instructions;) {
      const flow::Instruction& instruction = at(before);
      if (instruction.kind == Kind::branch || instruction.kind == Kind::jump ||
          jump_targets_.contains(before + 1))
        break;
      if (instruction.kind == Kind::compare || !instruction.to.is_same_place(operand)) continue;
      if (instruction.kind == Kind::move) operand = instruction.from;
      if (instruction.kind != Kind::move && instruction.kind != Kind::add) return {};
    }
    return operand;
  }

  /// The place to which this node adds a constant, perhaps by way of a register; or none.
  [[nodiscard]] Operand stepped_at(Id node) const {
    const flow::Instruction& step = at(node);
    if (step.kind != Kind::add || step.from.kind != Operand::Kind::constant) return {};
    const Operand source = source_of(step.to, node);
    if (source.is_same_place(step.to)) return source;
    for (Id after = node + 1; after < graph_.size() && after <= node + 6; ++after) {
      if (at(after).kind == Kind::move && at(after).to.is_same_place(source)) return source;
    }
    return {};
  }

  /// Whether the branch leaves the loop by a test of this place.
  [[nodiscard]] bool is_exit_by(const Operand& place, Id branch, const Loop& loop) const {
    const auto is_inside = [&](Id node) { return std::ranges::binary_search(loop, node); };
    if (at(branch).kind != Kind::branch ||
        std::ranges::all_of(graph_[branch].successors, is_inside))
      return false;
    Id test = branch;
    while (test > 0 && !at(test).compares) --test;
    return source_of(at(test).to, test).is_same_place(place) ||
           source_of(at(test).from, test).is_same_place(place);
  }

  /// clang merges the ways out of a scope, and keeps in a register which one was taken.
  [[nodiscard]] bool is_left_by_flag(const Loop& loop) const {
    return std::ranges::any_of(loop, [&](Id node) {
      const Operand& flag = at(node).to;
      return at(node).kind == Kind::move && at(node).from.kind == Operand::Kind::constant &&
             flag.kind == Operand::Kind::in_register &&
             (flow::convention.preserved >> flag.base & 1U) != 0 &&
             std::ranges::any_of(loop, [&](Id branch) { return is_exit_by(flag, branch, loop); });
    });
  }

  /// Whether each round steps a local, and then tests it to see whether to go on.
  [[nodiscard]] bool is_counted(const Loop& loop, const std::vector<Loop>& inner) const {
    const auto is_on_every_round = [&](Id passed) {
      const std::vector<Loop> rest =
          flow::loops_among(graph_, loop, [&](Id /*from*/, Id to) { return to != passed; });
      return rest == inner;
    };
    return std::ranges::any_of(loop, [&](Id step) {
      const Operand place = stepped_at(step);
      const bool is_local =
          place.kind == Operand::Kind::in_register ||
          (place.kind == Operand::Kind::in_memory && place.base != flow::no_register);
      return is_local &&
             std::ranges::any_of(loop,
                                 [&](Id branch) { return is_exit_by(place, branch, loop); }) &&
             is_on_every_round(step);
    });
  }

  const Image& image_;
  Range function_;
  Graph graph_;
  std::set<Id> jump_targets_;
  Address loops_named_ = 0;
  bool is_optimised_ = false;
};

}  // namespace

const std::map<Address, Nesting>& nestings_around(const Image& image, Address code) {
  static std::map<Address, std::map<Address, Nesting>> by_function;
  const Range function = function_around(image, code);
  const auto [entry, is_new] = by_function.try_emplace(function.begin);
  if (is_new) entry->second = LoopNests(image, function).nestings;
  return entry->second;
}

}  // namespace rouse::core
