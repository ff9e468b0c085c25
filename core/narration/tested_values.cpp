#include "core/narration/tested_values.hpp"

#include <algorithm>
#include <filesystem>

#include "core/base/encoding.hpp"
#include "core/image/source_files.hpp"

namespace rouse::core {
namespace {

constexpr std::size_t most_tested_values = 6;

/// An object in memory, or a number or a pointer that lives in a register.
struct Operand {
  Typed object;
  std::optional<Address> bits{};
};

/// Reads the operands of an expression in the scope of one frame.
class OperandReader {
 public:
  /// Nothing in `lost` can be read.
  OperandReader(MemoryView view, const std::vector<Image>& images, const Frame& frame, Range lost,
                bool has_scratch)
      : view_(std::move(view)),
        image_(*image_at(images, frame.code)),
        unit_(DebugFile::of(image_).unit_at(frame.code)),
        lost_(lost),
        locals_(visible_variables(
            image_, frame, [&](Address at) { return view_.word_at(at); }, has_scratch)) {}

  Values read(const Tokens& tokens) {
    for (std::size_t at = 0; at < tokens.size(); ++at) {
      const bool begins_operand = tokens[at].is_name() && !tokens[at - 1].is_one_of({".", "->"}) &&
                                  !tokens[at + 1].is_one_of({"(", "::"});
      const bool is_declared = tokens[at - 1].is_name() && !tokens[at - 1].is_one_of({"return"});
      if (begins_operand && !is_declared) read_operand(tokens, at);
    }
    return values_;
  }

 private:
  void read_operand(const Tokens& tokens, std::size_t first) {
    std::optional<Operand> operand = find(tokens[first].text);
    std::string path = tokens[first].text;
    for (std::size_t at = first + 1; operand;) {
      const bool selects = tokens[at].is_one_of({".", "->"});
      if (selects && tokens[at + 2].text == "(")
        return add_call(path, *operand, tokens[at].text, tokens[at + 1].text);
      if (!selects && tokens[at].text != "[") break;
      const std::optional<Operand> next =
          selects ? member_of(tokens[at].text == "->" ? target_of(*operand) : operand,
                              tokens[at + 1].text)
          : tokens[at + 2].text == "]" ? element_of(*operand, tokens[at + 1].text)
                                       : std::nullopt;
      // What has been reached is still worth showing, and most of all a null pointer.
      if (!next) return add(path, *operand);
      for (const std::size_t end = at + (selects ? 2 : 3); at < end; ++at) path += tokens[at].text;
      operand = next;
    }
    const Token& before = tokens[first - 2];
    const bool is_prefix =
        before.text.empty() ||
        !(before.is_name() || before.is_one_of({")", "]"}) || parse_integer(before.text));
    if (!operand || (is_prefix && tokens[first - 1].text == "&")) return;
    const auto target =
        is_prefix && tokens[first - 1].text == "*" ? target_of(*operand) : std::nullopt;
    add(target ? "*" + path : path, target.value_or(*operand));
  }

  void add_call(const std::string& path, const Operand& operand, const std::string& access,
                const std::string& method) {
    const std::optional<Operand> object = access == "->" ? target_of(operand) : operand;
    if (!object || object->bits) return add(path, operand);
    const auto items = view_.items_of(unwrapped(object->object), 0);
    if (items && method == "size")
      return keep(path + access + "size()", std::to_string(items->count));
    if (MemoryView::kind_of(object->object.type) == containers::Kind::record)
      return add_members(path + access, object->object);
    add(access == "->" ? "*" + path : path, *object);
  }

  void add(const std::string& path, const Operand& operand) {
    const Type& type = operand.object.type;
    if (type.is_thread_id) return;
    if (!operand.bits && MemoryView::kind_of(type) == containers::Kind::record)
      return add_members(path + ".", operand.object);
    if (!operand.bits) return keep(path, view_.text_of(operand.object));
    if (!is_pointer(type)) return keep(path, MemoryView::number_text(type, *operand.bits));
    if (*operand.bits == 0) keep(path, "null");
  }

  /// A large object would crowd out the other operands.
  void add_members(const std::string& prefix, const Typed& object) {
    constexpr std::size_t most_members = 3;
    Values members;
    for (const Member& member : members_of(object.type)) {
      const std::string text = view_.text_of({member.type, object.address + member.offset});
      if (!member.name.empty() && member.bits == 0 && !member.name.starts_with("_vptr") &&
          !text.empty())
        members.emplace_back(prefix + as_written(member.name), text);
    }
    if (members.size() > most_members) return;
    for (const auto& [name, text] : members) keep(name, text);
  }

  void keep(const std::string& name, const std::string& text) {
    const auto has_name = [&](const auto& value) { return value.first == name; };
    if (!text.empty() && values_.size() < most_tested_values &&
        std::ranges::none_of(values_, has_name))
      values_.emplace_back(name, text);
  }

  /// In the language's order: a local, then a member of `this`, and then a global.
  [[nodiscard]] std::optional<Operand> find(const std::string& name) const {
    const Variable* local = local_named(name);
    if (local != nullptr && !local->is_lost) return operand_of(*local);
    const Variable* self = local == nullptr ? local_named("this") : nullptr;
    if (self != nullptr) {
      std::optional<Operand> object = self->is_lost ? std::nullopt : operand_of(*self);
      // A lambda's object may hold the `this` of the method that made it.
      for (int depth = 0; depth < 2 && object && (object = target_of(*object)); ++depth) {
        if (const std::optional<Operand> member = member_of(object, name)) return member;
        object = member_of(object, "this");
      }
      const std::optional<Type> type = type_of(self->type.die);
      if (type && find_member(*type, name)) return std::nullopt;
    }
    return global_named(name, local);
  }

  [[nodiscard]] const Variable* local_named(const std::string& name) const {
    const auto found = std::find_if(locals_.rbegin(), locals_.rend(),
                                    [&](const Variable& local) { return local.name == name; });
    return found != locals_.rend() ? &*found : nullptr;
  }

  /// A local that has no place in the frame may be static. A name that several variables have means
  /// the one in this file, if there is just one.
  [[nodiscard]] std::optional<Operand> global_named(const std::string& name,
                                                    const Variable* local) const {
    std::vector<Variable> found;
    for (const Variable& global : static_variables(image_)) {
      if (global.name == name && global.piece.size() == 0 &&
          (local == nullptr || local->die.addr == global.die.addr))
        found.push_back(global);
    }
    if (found.size() > 1)
      std::erase_if(found, [&](const Variable& global) { return global.die.cu != unit_->cu; });
    return found.size() == 1 ? operand_of(found.front()) : std::nullopt;
  }

  [[nodiscard]] std::optional<Operand> operand_of(const Variable& variable) const {
    return followed({{variable.type, variable.address},
                     variable.address == 0 ? std::optional{variable.value} : std::nullopt});
  }

  /// A reference stands for its target.
  [[nodiscard]] std::optional<Operand> followed(const Operand& operand) const {
    if (lost_.contains(operand.object.address)) return std::nullopt;
    return is_reference(operand.object.type) ? target_of(operand) : operand;
  }

  [[nodiscard]] Typed unwrapped(Typed object) const {
    while (const std::optional<Typed> content = view_.content_of(object)) object = *content;
    return object;
  }

  [[nodiscard]] std::optional<Operand> target_of(const Operand& pointer) const {
    std::optional<Typed> target =
        view_.target_of(pointer.bits ? pointer.object : unwrapped(pointer.object));
    if (target && pointer.bits) target->address = *pointer.bits;
    if (!target || target->type.size == 0 || !can_read(target->address)) return std::nullopt;
    return Operand{*target};
  }

  [[nodiscard]] bool can_read(Address address) const {
    return !lost_.contains(address) &&
           (layout::in_stack(address) || image_.extent.contains(address) ||
            view_.block_at(address).contains(address));
  }

  static std::optional<Member> find_member(const Type& type, const std::string& name) {
    for (const Member& member : members_of(type)) {
      if (as_written(member.name) == name) return member;
      std::optional<Member> inner =
          member.name.empty() ? find_member(member.type, name) : std::nullopt;
      if (inner) inner->offset += member.offset;
      if (inner) return inner;
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Operand> member_of(const std::optional<Operand>& owner,
                                                 const std::string& name) const {
    const auto member =
        owner && !owner->bits ? find_member(owner->object.type, name) : std::nullopt;
    if (!owner || !member || member->bits != 0) return std::nullopt;
    return followed({{member->type, owner->object.address + member->offset}});
  }

  [[nodiscard]] std::optional<std::size_t> number_of(const std::string& token) const {
    if (const auto literal = parse_integer(token)) return *literal;
    const std::optional<Operand> index = find(token);
    if (!index) return std::nullopt;
    return parse_integer(index->bits ? MemoryView::number_text(index->object.type, *index->bits)
                                     : view_.text_of(index->object));
  }

  [[nodiscard]] std::optional<Operand> element_of(const Operand& row,
                                                  const std::string& token) const {
    constexpr std::size_t largest_index = 1'000'000;
    const std::optional<std::size_t> index = number_of(token);
    if (!index || *index > largest_index) return std::nullopt;
    if (std::optional<Operand> element = target_of(row)) {
      element->object.address += *index * element->object.type.size;
      return can_read(element->object.address) ? element : std::nullopt;
    }
    if (row.bits || (is_array(row.object.type) && extents_of(row.object.type).size() > 1))
      return std::nullopt;
    const auto items = view_.items_of(unwrapped(row.object), *index + 1);
    if (!items || !items->keys.empty() || *index >= items->values.size()) return std::nullopt;
    return Operand{items->values[*index]};
  }

  MemoryView view_;
  const Image& image_;
  const Dwarf_Die* unit_;
  Range lost_;
  std::vector<Variable> locals_;
  Values values_;
};

/// The condition of the `if` whose statement or block has this line, or nothing.
std::string condition_before(const Tokens& tokens, int line) {
  std::size_t at = 0;
  while (at < tokens.size() && tokens[at].line < line) ++at;
  if (tokens[at - 1].text != ")") {
    while (at > 0 && tokens[at - 1].text != "{") at = std::min(at - 1, tokens.partner(at - 1));
    --at;
  }
  const std::size_t open = tokens.partner(at - 1);
  std::string condition;
  if (tokens[at - 1].text != ")" || tokens[open - 1].text != "if") return condition;
  for (std::size_t i = open; i < at; ++i) condition += tokens[i].text + " ";
  return condition;
}

}  // namespace

Values tested_values(Kernel& kernel, Names& names, const Failure& failure) {
  Symbols& symbols = kernel.symbols();
  const bool has_trapped = !failure.backtrace.empty();
  const Backtrace backtrace = has_trapped ? failure.backtrace : kernel.backtrace_of(failure.thread);
  const auto frame = std::ranges::find_if(
      backtrace, [&](const Frame& one) { return !symbols.user_location({one}).file.empty(); });
  // A local that has been cleared as dead would read as 0.
  if (frame == backtrace.end() || kernel.process().scrubs()) return {};
  const Program& program = kernel.process().program();
  const ObjectMap object_map = names.object_map(kernel.state().memory);
  MemoryView view = object_map.view();
  view.name_target = [&](const Typed& target) { return names.pointer_text(object_map, target); };
  const Location place = symbols.user_location({*frame});
  const bool is_users_assertion = failure.sentence.ends_with("assert({text})") &&
                                  symbols.places_behind(backtrace).empty() &&
                                  !symbols.is_inside_prebuilt(backtrace);
  // The stack of a fiber that has trapped is not saved.
  const Range lost = has_trapped ? layout::stack(layout::slot_of_thread(failure.thread)) : Range{};
  OperandReader reader(view, program.images, *frame, lost, is_users_assertion);
  Values values = reader.read(Tokens(is_users_assertion ? failure.text : place.source, false));
  if (!values.empty() || is_users_assertion || has_trapped) return values;
  const Tokens& file = source_tokens(std::filesystem::path(program.source_folder) / place.file);
  return reader.read(Tokens(condition_before(file, place.line), false));
}

}  // namespace rouse::core
