#include "core/image/temporaries.hpp"

#include <dwarf.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/image/code_origins.hpp"
#include "core/image/code_places.hpp"
#include "core/image/frame_variables.hpp"
#include "core/image/types.hpp"
#include "core/platform/frames.hpp"
#include "core/platform/instructions.hpp"

namespace rouse::core {
namespace {

using translator::FrameSlot;

struct Temporary {
  FrameSlot slot;
  /// Of the declaration.
  int line;
};

/// A reference in an aggregate prolongs the life of a temporary. One that a constructor binds does
/// not.
bool may_keep_its_arguments(const Type& type) {
  const std::string name = without_template_arguments(name_of(type.die));
  const auto is_constructor = [&](Dwarf_Die member) {
    return dwarf_tag(&member) == DW_TAG_subprogram &&
           dwarf_hasattr(&member, DW_AT_artificial) == 0 &&
           dwarf_hasattr(&member, DW_AT_defaulted) == 0 &&
           dwarf_hasattr(&member, DW_AT_deleted) == 0 &&
           without_template_arguments(name_of(member)) == name;
  };
  return !is_librarys(type.die) && std::ranges::any_of(children_of(type.die), is_constructor) &&
         std::ranges::any_of(members_of(type),
                             [](const Member& own) { return is_pointer(own.type); });
}

/// How many of the function's own variables are declared at each line.
void count_declarations(Dwarf_Die scope, std::map<int, int>& counts) {
  for (Dwarf_Die die : children_of(scope)) {
    int line = 0;
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_variable && dwarf_decl_line(&die, &line) == 0) ++counts[line];
    if (tag == DW_TAG_lexical_block) count_declarations(die, counts);
  }
}

/// The line of the function itself, to which an instruction of an inlined call belongs too.
int outermost_line(const Image& image, Address code) {
  const std::vector<CodePlace>& places = places_at(image, code);
  return places.empty() ? 0 : places.back().line;
}

class TemporaryFinder {
 public:
  TemporaryFinder(const Image& image, Address call) : image_(image), call_(call) {}

  std::vector<Temporary> find(Dwarf_Die function) {
    const std::set<int> lines = lines_that_construct(function);
    if (lines.empty()) return {};
    for (const flow::Instruction& instruction :
         flow::decode(image_, function_around(image_, call_)))
      note_references(instruction);
    std::vector<Temporary> temporaries;
    for (const auto& [offset, use] : references_) {
      if (use.is_address_taken && use.lines.size() == 1 && lines.contains(*use.lines.begin()))
        add_if_unnamed(offset, use.lines, temporaries);
    }
    return temporaries;
  }

 private:
  struct Use {
    std::set<int> lines;
    bool is_address_taken = false;
  };

  std::set<int> lines_that_construct(Dwarf_Die function) {
    std::map<int, int> declarations;
    count_declarations(function, declarations);
    std::set<int> lines;
    for (FrameVariable local : frame_variables(image_, call_)) {
      const std::optional<Word> offset = from_top(call_, local.slot);
      if (!offset) return {};
      // One of unknown size may reach as far as it likes.
      named_.emplace_back(*offset, local.is_sized ? *offset + local.slot.size : 0);
      int line = 0;
      if (is_compound(*type_of(local.die)) &&
          dwarf_tag(&local.owner) != DW_TAG_inlined_subroutine &&
          dwarf_decl_line(&local.die, &line) == 0 && declarations[line] == 1 &&
          may_keep_its_arguments(*type_of(local.die)))
        lines.insert(line);
    }
    return lines;
  }

  [[nodiscard]] std::optional<Word> from_top(Address code, const FrameSlot& slot) const {
    if (slot.base == FrameSlot::Base::top) return slot.offset;
    const auto top = frames::from_register(image_, code, {FrameSlot::Base::top, 0, 0});
    return top && top->base == slot.base ? std::optional{slot.offset - top->offset} : std::nullopt;
  }

  void note_references(const flow::Instruction& instruction) {
    using Kind = flow::Operand::Kind;
    for (const flow::Operand& operand : {instruction.to, instruction.from}) {
      const bool is_framed = operand.base == flow::convention.frame_pointer;
      const bool copies_stack_pointer = instruction.kind == flow::Instruction::Kind::move &&
                                        operand.kind == Kind::in_register && !is_framed &&
                                        instruction.to.base != operand.base;
      if ((operand.base != flow::convention.stack_pointer && !is_framed) ||
          (operand.kind != Kind::in_memory && !copies_stack_pointer))
        continue;
      const auto base = is_framed ? FrameSlot::Base::frame_pointer : FrameSlot::Base::stack_pointer;
      const std::optional<Word> offset = from_top(instruction.at, {base, operand.number, 0});
      if (!offset) continue;
      Use& use = references_[*offset];
      use.lines.insert(outermost_line(image_, instruction.at));
      use.is_address_taken |=
          copies_stack_pointer || instruction.kind == flow::Instruction::Kind::take_address;
    }
  }

  /// It reaches up to whatever another line refers to.
  void add_if_unnamed(Word begin, const std::set<int>& lines,
                      std::vector<Temporary>& temporaries) const {
    constexpr Word largest = 64;
    Word end = std::min<Word>(begin + largest, 0);
    for (const auto& [first, past] : named_) {
      if (first <= begin && begin < past) return;
      if (first > begin) end = std::min(end, first);
    }
    for (auto next = references_.upper_bound(begin); next != references_.end(); ++next) {
      if (next->second.lines != lines) end = std::min(end, next->first);
    }
    temporaries.push_back(
        {{FrameSlot::Base::top, begin, static_cast<std::uint32_t>(end - begin)}, *lines.begin()});
  }

  const Image& image_;
  Address call_;
  std::vector<std::pair<Word, Word>> named_;
  /// By the offset from the frame's top.
  std::map<Word, Use> references_;
};

}  // namespace

std::vector<FrameSlot> temporaries_ended_at(const Image& image, Address call) {
  static std::map<const Dwarf_Die*, std::vector<Temporary>> by_function;
  const Dwarf_Die* function = DebugFile::of(image).function_at(call);
  if (function == nullptr) return {};
  const auto [entry, is_new] = by_function.try_emplace(function);
  if (is_new && !is_librarys(*function))
    entry->second = TemporaryFinder(image, call).find(*function);
  std::vector<FrameSlot> ended;
  for (const Temporary& temporary : entry->second) {
    if (outermost_line(image, call) > temporary.line) ended.push_back(temporary.slot);
  }
  return ended;
}

}  // namespace rouse::core
