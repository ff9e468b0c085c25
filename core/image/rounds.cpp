#include "core/image/rounds.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/image/code_origins.hpp"
#include "core/image/code_places.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/flow_graphs.hpp"
#include "core/image/loop_nests.hpp"
#include "core/platform/instructions.hpp"

namespace rouse::core {
namespace {

/// Empty for a jump, and for a call through a pointer.
std::string callee_of(const Image& image, const flow::Instruction& call) {
  if (call.kind != flow::Instruction::Kind::call) return "";
  const flow::FlowGraphs& graphs = flow::FlowGraphs::of(image);
  const Address function = graphs.function_called_by(call);
  if (function == 0) return std::string(graphs.import_of(call));
  const std::vector<CodePlace>& places = places_at(image, function);
  return places.empty() ? "" : places.back().function;
}

/// Says how the unoptimised build nests each place in the source.
class UnoptimisedLoops {
 public:
  explicit UnoptimisedLoops(const std::string& module) : image_(image_of_file(module)) {
    for (Dwarf_Die& unit : DebugFile::of(image_).units()) {
      Dwarf_Lines* rows = nullptr;
      std::size_t count = 0;
      if (dwarf_getsrclines(&unit, &rows, &count) != 0) continue;
      for (std::size_t i = 0; i < count; ++i) {
        Dwarf_Addr address = 0;
        int line = 0;
        dwarf_lineaddr(dwarf_onesrcline(rows, i), &address);
        dwarf_lineno(dwarf_onesrcline(rows, i), &line);
        unread_[line].push_back(image_.bias + address);
      }
    }
  }

  /// The two builds may give a call different columns, so the nearest on its line stands for it.
  Nesting nesting_of(const CodePlace& place, const std::string& callee) {
    for (const Address code : std::exchange(unread_[place.line], {})) {
      const std::vector<CodePlace>& places = places_at(image_, code);
      if (places.empty()) continue;
      places.front().path == place.path ? read_function(code) : unread_[place.line].push_back(code);
    }
    const std::map<int, Calls>& columns = lines_[{place.path, place.line}];
    const auto nearest = std::ranges::min_element(
        columns, {}, [&](const auto& column) { return std::abs(column.first - place.column); });
    if (nearest == columns.end()) return {};
    const Calls& calls = nearest->second;
    return calls.at(calls.contains(callee) ? callee : "");
  }

 private:
  /// All that a macro expands to has one place, so its calls are told apart by what they call. The
  /// empty name stands for all. Calls that cannot be told apart may wait if any of them may.
  using Calls = std::map<std::string, Nesting>;

  void read_function(Address code) {
    const Range function = function_around(image_, code);
    if (!functions_.insert(function.begin).second) return;
    const std::map<Address, Nesting>& nestings = nestings_around(image_, code);
    for (const flow::Instruction& instruction : flow::decode(image_, function)) {
      if (instruction.kind != flow::Instruction::Kind::call &&
          instruction.target != instruction.at && instruction.kind != flow::Instruction::Kind::jump)
        continue;
      const auto found = nestings.find(instruction.at);
      const Nesting own = found != nestings.end() ? found->second : Nesting{};
      std::string callee = callee_of(image_, instruction);
      for (const CodePlace& place : places_at(image_, instruction.at)) {
        std::map<int, Calls>& columns = lines_[{place.path, place.line}];
        // A jump has the place of the statement that it leads to, and counts only where no call
        // does.
        const bool is_call = instruction.kind == flow::Instruction::Kind::call;
        if (!is_call && (!own.is_in_endless_loop || !columns.empty())) continue;
        for (const std::string& name : {std::exchange(callee, place.function), std::string()}) {
          columns[place.column][name].is_in_endless_loop |= own.is_in_endless_loop;
          columns[place.column][name].may_wait |= own.may_wait;
        }
      }
    }
  }

  Image image_;
  /// By line number, the code of whichever file has not been looked at yet.
  std::map<int, std::vector<Address>> unread_;
  std::set<Address> functions_;
  std::map<std::pair<std::string, int>, std::map<int, Calls>> lines_;
};

Nesting nesting_at(const Image& image, Address code,
                   const std::function<std::string()>& unoptimised_module) {
  const std::map<Address, Nesting>& nestings = nestings_around(image, code);
  const auto after = nestings.upper_bound(code);
  if (after == nestings.begin()) return {};
  const auto& [start, own] = *std::prev(after);
  constexpr Address longest_call = 7;
  if (code - start >= longest_call || !(own.is_in_endless_loop || own.may_be_endless)) return {};
  const std::string module = unoptimised_module ? unoptimised_module() : "";
  if (module.empty()) return own.may_be_hoisted ? Nesting{} : own;
  static std::map<std::string, UnoptimisedLoops> by_module;
  UnoptimisedLoops& unoptimised = by_module.try_emplace(module, module).first->second;
  // The outermost call in an endless loop decides, since g++ can give a lambda's body and the
  // function around it the same places.
  bool may_wait = false;
  Nesting found;
  std::string callee = callee_of(image, flow::decode(image, {start, start + 1}).front());
  for (const CodePlace& place : places_at(image, start)) {
    const Nesting nesting = unoptimised.nesting_of(place, std::exchange(callee, place.function));
    may_wait = may_wait || nesting.may_wait || place.line == 0;
    if (nesting.is_in_endless_loop) found = {true, may_wait};
  }
  return found;
}

}  // namespace

bool marks_a_round(const Image& image, Address code,
                   const std::function<std::string()>& unoptimised_module) {
  if (!nestings_around(image, code).contains(code)) return false;
  const Nesting nesting = nesting_at(image, code, unoptimised_module);
  return nesting.is_in_endless_loop && !nesting.may_wait;
}

bool lies_in_endless_loop(const Program& program, Address code) {
  const Image* image = image_at(program.images, code);
  return image != nullptr && is_instrumented_at(*image, code) &&
         nesting_at(*image, code,
                    image == &program.images.front() ? program.unoptimised_module : nullptr)
             .is_in_endless_loop;
}

}  // namespace rouse::core
