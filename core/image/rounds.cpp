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
#include "core/platform/cxx_library.hpp"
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

/// Whether the call announces an access to its own frame. Unoptimised code takes that address just
/// before.
bool announces_local(const Image& image, const std::vector<flow::Instruction>& code,
                     std::size_t call) {
  if (!flow::announces_plain_access(flow::FlowGraphs::of(image).import_of(code[call])))
    return false;
  flow::Register argument = flow::convention.arguments.front();
  for (std::size_t at = call; at-- > 0 && code[at].kind != flow::Instruction::Kind::call;) {
    const flow::Instruction& step = code[at];
    if (step.to.kind != flow::Operand::Kind::in_register || step.to.base != argument) continue;
    if (step.kind == flow::Instruction::Kind::take_address)
      return step.from.base != flow::no_register && step.from.number < 0;
    if (step.kind != flow::Instruction::Kind::move ||
        step.from.kind != flow::Operand::Kind::in_register)
      break;
    argument = step.from.base;
  }
  return false;
}

/// Whether one of these calls of an unoptimised function may do more than read, pause and change
/// locals.
bool may_change(const Image& image, Address function, const std::function<bool(Address)>& counts,
                int depth = 0) {
  constexpr int most_depth = 4;
  const flow::FlowGraphs& graphs = flow::FlowGraphs::of(image);
  const std::vector<flow::Instruction> code = flow::decode(image, function_around(image, function));
  for (std::size_t at = 0; at < code.size(); ++at) {
    const flow::Instruction& call = code[at];
    if (call.kind != flow::Instruction::Kind::call || !counts(call.at)) continue;
    const Address callee = graphs.function_called_by(call);
    if (callee != 0
            ? depth == most_depth || may_change(
                                         image, callee, [](Address) { return true; }, depth + 1)
            : !flow::only_reads_or_pauses(graphs.import_of(call)) &&
                  !announces_local(image, code, at))
      return true;
  }
  return code.empty();
}

/// Stands for the loop of calls that cannot be told apart, and do not all lie in the same one.
constexpr Address unknown_wait = ~Address{0};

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

  /// Whether the outermost loop may change something outside this one wait, or anywhere if that is
  /// 0.
  [[nodiscard]] bool may_change_outside(Address loop, Address wait) const {
    const std::map<Address, Nesting>& nestings = nestings_around(image_, loop);
    return may_change(image_, loop, [&](Address call) {
      const auto own = nestings.find(call);
      return own != nestings.end() && own->second.loop == loop &&
             (wait == 0 || own->second.wait != wait);
    });
  }

  /// Whether the wait makes several tests, and does nothing else but pause.
  [[nodiscard]] bool only_tests_and_pauses(const Nesting& nesting) const {
    const std::map<Address, Nesting>& nestings = nestings_around(image_, nesting.wait);
    const auto is_inside = [&](Address code) {
      const auto own = nestings.find(code);
      return own != nestings.end() && own->second.wait == nesting.wait;
    };
    const auto tests = [&](const flow::Instruction& own) {
      return own.kind == flow::Instruction::Kind::branch && is_inside(own.at);
    };
    return std::ranges::count_if(flow::decode(image_, function_around(image_, nesting.wait)),
                                 tests) > 1 &&
           !may_change(image_, nesting.wait, is_inside);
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
          Nesting& all = columns[place.column].try_emplace(name, own).first->second;
          all.is_in_endless_loop |= own.is_in_endless_loop;
          all.may_wait |= own.may_wait;
          if (all.wait != own.wait) all.wait = unknown_wait;
          if (all.loop != own.loop) all.loop = 0;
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

UnoptimisedLoops& loops_of(const std::string& module) {
  static std::map<std::string, UnoptimisedLoops> by_module;
  return by_module.try_emplace(module, module).first->second;
}

/// How the source nests an instruction.
struct SourceNesting {
  bool is_in_endless_loop = false;
  bool may_wait = false;
  /// If known: the unoptimised build, its name for that loop, and for the innermost wait if that
  /// lies in the same function.
  const UnoptimisedLoops* unoptimised = nullptr;
  Address loop = 0;
  Address wait = 0;
};

SourceNesting nesting_at(const Image& image, Address code,
                         const std::function<std::string()>& unoptimised_module) {
  const std::map<Address, Nesting>& nestings = nestings_around(image, code);
  const auto after = nestings.upper_bound(code);
  if (after == nestings.begin()) return {};
  const auto& [start, own] = *std::prev(after);
  constexpr Address longest_call = 7;
  if (code - start >= longest_call || !(own.is_in_endless_loop || own.may_be_endless)) return {};
  const std::string module = unoptimised_module ? unoptimised_module() : "";
  if (module.empty()) return {own.is_in_endless_loop && !own.may_be_hoisted, own.may_wait};
  UnoptimisedLoops& unoptimised = loops_of(module);
  // The outermost call in an endless loop decides, since g++ can give a lambda's body and the
  // function around it the same places.
  bool may_wait = false;
  SourceNesting found;
  std::string callee = callee_of(image, flow::decode(image, {start, start + 1}).front());
  for (const CodePlace& place : places_at(image, start)) {
    const Nesting nesting = unoptimised.nesting_of(place, std::exchange(callee, place.function));
    const Address wait = may_wait || nesting.wait == unknown_wait ? 0 : nesting.wait;
    may_wait = may_wait || nesting.may_wait || place.line == 0;
    if (nesting.is_in_endless_loop) found = {true, may_wait, &unoptimised, nesting.loop, wait};
  }
  return found;
}

/// Whether no call is left to mark the rounds of the loop, and a thread that stays in its wait
/// misses nothing. The loop then does just what one does that polls with an `if`. The source must
/// show that, since the optimiser also drops the work behind a wait that never ends.
bool only_polls(const Image& image, Address code, const SourceNesting& own,
                const std::function<std::string()>& unoptimised_module) {
  if (own.loop == 0) return false;
  Address only_wait = own.wait;
  const std::map<Address, Nesting>& nestings = nestings_around(image, code);
  for (const flow::Instruction& call : flow::decode(image, function_around(image, code))) {
    const auto nesting = nestings.find(call.at);
    if (call.kind != flow::Instruction::Kind::call || nesting == nestings.end() ||
        nesting->second.loop != nestings.at(code).loop)
      continue;
    const SourceNesting other = nesting_at(image, call.at, unoptimised_module);
    if (other.is_in_endless_loop && !other.may_wait) return false;
    if (other.wait != own.wait) only_wait = 0;
  }
  return !own.unoptimised->may_change_outside(own.loop, only_wait);
}

}  // namespace

bool marks_a_round(const Image& image, Address code,
                   const std::function<std::string()>& unoptimised_module) {
  if (!nestings_around(image, code).contains(code)) return false;
  const SourceNesting nesting = nesting_at(image, code, unoptimised_module);
  return nesting.is_in_endless_loop &&
         (!nesting.may_wait || only_polls(image, code, nesting, unoptimised_module));
}

bool pauses_in_inner_wait(const Program& program, const Backtrace& backtrace) {
  const Image& image = program.images.front();
  const std::string module = program.unoptimised_module ? program.unoptimised_module()
                             : is_unoptimised_at(image, code_of_function(image, "main").begin)
                                 ? image.path
                                 : "";
  if (module.empty()) return false;
  UnoptimisedLoops& unoptimised = loops_of(module);
  bool is_in_wait = false;
  for (const Frame& frame : backtrace) {
    if (!image.code.contains(frame.code)) continue;
    for (const CodePlace& place : places_at(image, frame.code)) {
      const Nesting nesting = unoptimised.nesting_of(place, "");
      if (is_in_wait && nesting.loop != 0) return true;
      // The C++ library sleeps in a loop of its own.
      if (is_in_wait || nesting.wait == 0 || cxx_library::is_library_path(place.path)) continue;
      if (nesting.wait == unknown_wait || !unoptimised.only_tests_and_pauses(nesting)) return false;
      if (nesting.wait != nesting.loop) return true;
      is_in_wait = true;
    }
  }
  return false;
}

bool lies_in_endless_loop(const Program& program, Address code) {
  const Image* image = image_at(program.images, code);
  return image != nullptr && is_instrumented_at(*image, code) &&
         nesting_at(*image, code,
                    image == &program.images.front() ? program.unoptimised_module : nullptr)
             .is_in_endless_loop;
}

}  // namespace rouse::core
