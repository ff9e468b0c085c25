#include "core/image/synchronising_lines.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <unordered_map>

#include "core/image/code_origins.hpp"
#include "core/platform/code_references.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/synchronising_imports.hpp"

namespace rouse::core {
namespace {

bool is_of_test_framework(std::string_view path) {
  return std::ranges::any_of(
      std::array{"/gtest/", "/gmock/", "/googletest/", "/googlemock/", "/doctest.h", "/catch2/",
                 "/catch.hpp", "/catch_amalgamated.", "/boost/test/"},
      [&](const char* part) { return path.find(part) != std::string_view::npos; });
}

/// The calls of all instrumented images, and the functions whose addresses they take.
class CallGraph {
 public:
  struct Call {
    /// The last byte of the instruction, as a backtrace gives it.
    Address code;
    Address caller;
  };

  CallGraph(const Program& program, const Symbols& symbols) : symbols_(symbols) {
    for (const Image& image : program.images) {
      const std::map<Address, std::string_view> names = names_of_slots(image);
      if (std::ranges::none_of(names, [](const auto& slot) { return is_hook(slot.second); }))
        continue;
      Imports imports;
      for (const auto& [slot, name] : names) imports[slot] = import_kind_of(name);
      for (const Range& function : extents_of_functions(image)) add(function, image, imports);
    }
  }

  [[nodiscard]] bool is_empty() const { return functions_.empty(); }
  [[nodiscard]] const std::vector<Call>& synchronising_calls() const { return synchronising_; }
  const std::vector<Call>& calls_of(Address function) { return calls_by_callee_[function]; }

  /// The starts of the functions that hold this code, and of all that they call or name.
  [[nodiscard]] std::set<Address> reachable_from(const std::set<Address>& code) const {
    std::set<Address> reached;
    for (std::vector<Address> pending(code.begin(), code.end()); !pending.empty();) {
      const Address address = pending.back();
      pending.pop_back();
      const auto found = functions_.upper_bound(address);
      if (found == functions_.end()) continue;
      const Function& function = found->second;
      if (function.begin <= address && reached.insert(function.begin).second)
        pending.insert(pending.end(), function.targets.begin(), function.targets.end());
    }
    return reached;
  }

 private:
  using Imports = std::unordered_map<Address, ImportKind>;

  struct Function {
    Address begin;
    std::vector<Address> targets{};
  };

  static bool is_hook(std::string_view import) { return import.starts_with("__tsan_"); }

  void add(Range code, const Image& image, const Imports& imports) {
    Function& function = functions_.try_emplace(code.end, Function{code.begin}).first->second;
    std::vector<Address> byte_loads;
    std::vector<Address> guards;
    for (const CodeReference& reference : references_in(code, image.code)) {
      const auto import = imports.find(reference.slot);
      const ImportKind kind = import != imports.end() ? import->second : ImportKind::other;
      const Call call{reference.code, code.begin};
      if (kind == ImportKind::hook) continue;
      if (kind == ImportKind::other) {
        const Address target =
            import != imports.end() ? *pointer_to<Address>(reference.slot) : reference.target;
        function.targets.push_back(target);
        if (reference.is_call) calls_by_callee_[target].push_back(call);
      } else if (kind == ImportKind::byte_load) {
        byte_loads.push_back(call.code);
      } else if (kind == ImportKind::static_guard) {
        guards.push_back(call.code);
      } else if (kind == ImportKind::synchronising || is_synchronising_request(reference)) {
        synchronising_.push_back(call);
      }
    }
    // The compiler tests a local static's guard with an atomic load, on the line of its variable.
    for (const Address load : byte_loads) {
      if (std::ranges::none_of(guards, [&](Address guard) { return share_a_line(load, guard); }))
        synchronising_.push_back({load, code.begin});
    }
  }

  static bool is_synchronising_request(const CodeReference& call) {
    return call.first_argument && may_synchronise(static_cast<Op>(*call.first_argument)) &&
           static_cast<Op>(*call.first_argument) != Op::holds;
  }

  [[nodiscard]] bool share_a_line(Address first, Address second) const {
    const std::vector<CodePlace>& one = symbols_.places_at(first);
    const std::vector<CodePlace>& other = symbols_.places_at(second);
    return !one.empty() && !other.empty() && one.front().line == other.front().line &&
           one.front().path == other.front().path;
  }

  const Symbols& symbols_;
  /// By their ends.
  std::map<Address, Function> functions_;
  std::unordered_map<Address, std::vector<Call>> calls_by_callee_;
  std::vector<Call> synchronising_;
};

Coverage search_code(const Program& program, Symbols& symbols,
                     const std::set<Address>& code_that_ran) {
  Coverage coverage;
  CallGraph graph(program, symbols);
  coverage.lists_never_ran = !graph.is_empty();
  const std::set<Address> reachable = graph.reachable_from(code_that_ran);
  std::set<Address> library_functions;
  for (std::vector pending = graph.synchronising_calls(); !pending.empty();) {
    const CallGraph::Call call = pending.back();
    pending.pop_back();
    const Backtrace frame{{call.code}};
    const std::vector<CodePlace>& places = symbols.places_at(call.code);
    if (places.empty() || is_incidental(symbols, frame)) continue;
    if (const Location location = symbols.user_location(frame); !location.file.empty()) {
      if (program.has_main || reachable.contains(call.caller))
        coverage.note(location, Coverage::Reach::never_ran);
    } else if (cxx_library::is_library_path(places.back().path) &&
               library_functions.insert(call.caller).second) {
      const std::vector<CallGraph::Call>& callers = graph.calls_of(call.caller);
      pending.insert(pending.end(), callers.begin(), callers.end());
    }
  }
  return coverage;
}

}  // namespace

bool is_incidental(const Symbols& symbols, const Backtrace& backtrace) {
  for (const Frame& frame : backtrace) {
    for (const CodePlace& place : symbols.places_at(frame.code)) {
      if (is_of_test_framework(place.path)) return true;
      if (!cxx_library::is_library_path(place.path)) return false;
      if (cxx_library::only_cleans_up(std::filesystem::path(place.path).filename().native(),
                                      place.function))
        return true;
    }
  }
  return false;
}

Coverage find_synchronising_lines(const Program& program, Symbols& symbols,
                                  const std::set<Address>& code_that_ran) {
  if (!processor::has_translator || !program.is_instrumented) return {};
  if (!program.has_main) return search_code(program, symbols, code_that_ran);
  // Images stay loaded, and each of a program's test cases asks again.
  static std::map<std::vector<Address>, Coverage> by_images;
  std::vector<Address> images;
  for (const Image& image : program.images) images.push_back(image.extent.begin);
  if (!by_images.contains(images)) by_images[images] = search_code(program, symbols, {});
  return by_images[images];
}

}  // namespace rouse::core
