#include "core/image/code_marks.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <set>

#include "core/image/code_origins.hpp"
#include "core/image/debug_file.hpp"
#include "core/platform/code_references.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

class CodeMarks {
 public:
  explicit CodeMarks(const Image& image) : image_(image), slots_(names_of_slots(image)) {
    enum Kind : Address { assembly = 1, exempt, barrier, shared_head };
    const std::string_view bytes = DebugFile::of(image).section(".debug_rouse");
    is_marked_ = !bytes.empty();
    std::array<Address, 3> mark{};
    for (std::size_t at = 0; at + sizeof mark <= bytes.size(); at += sizeof mark) {
      std::memcpy(mark.data(), &bytes[at], sizeof mark);
      const Range code{image.bias + mark[1], image.bias + mark[2]};
      // The linker may have dropped the function.
      if (mark[1] == 0 || !image.code.contains(code.begin)) continue;
      if (mark[0] == assembly && code.end > code.begin) assembly_[code.end] = code.begin;
      if (mark[0] == exempt) by_function_[code.begin] = translator::Intent::excused;
      if (mark[0] == barrier) after_barriers_.insert(code.begin);
      if (mark[0] == shared_head) shared_heads_.emplace(code.begin, mark[2]);
    }
  }

  /// Images stay loaded.
  static CodeMarks& of(const Image& image) {
    static std::map<Address, CodeMarks> by_image;
    return by_image.try_emplace(image.extent.begin, image).first->second;
  }

  translator::Intent intent_at(Address code) {
    const Range function = function_around(image_, code);
    const auto [entry, is_new] = by_function_.try_emplace(function.begin);
    if (is_new) entry->second = unmarked_intent_of(function);
    const auto marked = assembly_.upper_bound(code);
    return marked != assembly_.end() && marked->second <= code ? translator::Intent::assembly
                                                               : entry->second;
  }

  [[nodiscard]] bool is_full_barrier_at(Address code) const {
    const Range function = function_around(image_, code);
    const auto mark = after_barriers_.upper_bound(code);
    if (mark == after_barriers_.end() || !function.contains(*mark)) return false;
    // With no decoder, the mark must be too near for another call and its arguments to lie between.
    constexpr Address three_instructions = 12;
    if (!processor::has_translator) return *mark - (code + 1) <= three_instructions;
    Address last_atomic = 0;
    for (const CodeReference& call : references_in({function.begin, *mark}, image_.code)) {
      if (import_of(call).starts_with("__tsan_atomic")) last_atomic = call.code;
    }
    return last_atomic == code;
  }

  [[nodiscard]] bool begins_two_loops(Range function, int line) const {
    return shared_heads_.contains({function.begin, line});
  }

 private:
  [[nodiscard]] std::string_view import_of(const CodeReference& call) const {
    const auto slot = slots_.find(call.slot);
    return slot != slots_.end() ? slot->second : "";
  }

  [[nodiscard]] bool announces_accesses(Range function) const {
    return std::ranges::any_of(references_in(function, image_.code), [&](const auto& call) {
      const std::string_view name = import_of(call);
      return name.starts_with("__tsan_") && !name.starts_with("__tsan_atomic") &&
             !name.starts_with("__tsan_func_");
    });
  }

  /// clang marks no function, but it announces every access to a scalar unless the function is
  /// exempt. In a file that was not built for rouse, assembly can only be told by its locks.
  [[nodiscard]] translator::Intent unmarked_intent_of(Range function) const {
    if (!is_marked_ && survey_accesses(function, image_.globals).has_lock)
      return translator::Intent::assembly;
    if (DebugFile::of(image_).producer_at(function.begin).find("clang version") ==
            std::string_view::npos ||
        announces_accesses(function))
      return translator::Intent::plain;
    const AccessSurvey survey = survey_accesses(function, image_.globals);
    return survey.leaves_its_frame && !survey.has_odd_value ? translator::Intent::excused
                                                            : translator::Intent::plain;
  }

  Image image_;
  std::map<Address, std::string_view> slots_;
  bool is_marked_ = false;
  /// The starts of the stretches, by their ends.
  std::map<Address, Address> assembly_;
  std::set<Address> after_barriers_;
  /// The start of the function, and the line.
  std::set<std::pair<Address, int>> shared_heads_;
  /// By their starts.
  std::map<Address, translator::Intent> by_function_;
};

}  // namespace

translator::Intent intent_at(const Image& image, Address code) {
  return CodeMarks::of(image).intent_at(code);
}

bool is_full_barrier_at(const Image& image, Address code) {
  return CodeMarks::of(image).is_full_barrier_at(code);
}

bool begins_two_loops(const Image& image, Range function, int line) {
  return CodeMarks::of(image).begins_two_loops(function, line);
}

}  // namespace rouse::core
