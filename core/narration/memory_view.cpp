#include "core/narration/memory_view.hpp"

#include <dwarf.h>

#include <bit>
#include <sstream>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "core/memory/size_class.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/poison.hpp"

namespace rouse::core {
namespace {

using containers::Kind;

constexpr std::size_t most_shown_items = 8;
constexpr std::size_t longest_string = 32;
constexpr std::size_t most_items = 100'000'000;

bool is_scalar(const Type& type) {
  return tag_of(type) == DW_TAG_base_type || tag_of(type) == DW_TAG_enumeration_type;
}

bool is_letter(const Type& type) { return std::string_view(name_of(type.die)) == "char"; }

containers::Container container_of(const Typed& object, std::size_t size, std::size_t alignment) {
  Dwarf_Die die = object.type.die;
  const char* file = dwarf_decl_file(&die);
  return {name_of(die), file != nullptr && cxx_library::is_llvm_path(file), object.address, size,
          alignment};
}

/// Whether it is what rouse, or on ARM64 the compiler, puts in memory that has not been written.
bool is_filling(Address number, std::size_t size) {
  constexpr std::array fillings{poison::unwritten, poison::ended, poison::spent, 0xfefefefeU,
                                0xaaaaaaaaU};
  return std::ranges::any_of(fillings, [&](std::uint32_t filling) {
    const Address bytes = poison::doubled(filling);
    const Address mask = ~Address{0} >> (64 - 8 * size);
    for (std::size_t offset = 0; offset < sizeof filling; offset += size) {
      if (number == (bytes >> (8 * offset) & mask)) return true;
    }
    return false;
  });
}

}  // namespace

Address MemoryView::word_at(Address address, std::size_t size) const {
  Address word = 0;
  const auto bytes = std::as_writable_bytes(std::span{&word, 1}).first(std::min(size, sizeof word));
  const bool is_the_programs = layout::in_stack(address) || layout::in_heap(address) ||
                               layout::file_contents.contains(address) ||
                               image_at(process_.program().images, address) != nullptr;
  return is_the_programs &&
                 process_.read(memory_, process_.memory().locate(address, viewer_), bytes)
             ? word
             : 0;
}

Range MemoryView::block_at(Address address) const {
  // A mapping's size says nothing of how many objects it holds, so this one fits no row.
  if (constexpr Address prime = 268'435'399; layout::file_contents.contains(address))
    return {address / layout::largest_file * layout::largest_file,
            address / layout::largest_file * layout::largest_file + prime};
  if (!layout::in_heap(address)) return {};
  const SizeClass size_class = SizeClass::holding(address);
  const Address begin = address & ~(size_class.slot_size - 1);
  const std::size_t tag = word_at(size_class.tag_address(address), sizeof(SizeClass::Tag));
  return tag == 0 || tag > size_class.slot_size ? Range{} : Range{begin, begin + tag - 1};
}

Kind MemoryView::kind_of(const Type& type) {
  const int tag = tag_of(type);
  if (tag != DW_TAG_structure_type && tag != DW_TAG_class_type) return Kind::opaque;
  const Kind kind = containers::kind_of(name_of(type.die));
  return is_librarys(type.die) || kind == Kind::string ? kind : Kind::record;
}

std::optional<Typed> MemoryView::content_of(const Typed& object) const {
  const Kind kind = kind_of(object.type);
  if (kind == Kind::wrapper && !members_of(object.type).empty())
    return Typed{members_of(object.type).front().type, object.address};
  const std::vector<Type> arguments = kind == Kind::atomic || kind == Kind::optional
                                          ? template_arguments_of(object.type)
                                          : std::vector<Type>{};
  if (arguments.empty() ||
      (kind == Kind::optional && word_at(object.address + arguments[0].size, 1) != 1))
    return std::nullopt;
  return Typed{arguments[0], object.address};
}

std::optional<Typed> MemoryView::target_of(const Typed& pointer) const {
  std::optional<Type> type;
  if (is_pointer(pointer.type)) type = type_of(pointer.type.die).value_or(Type{{}, 0});
  if (kind_of(pointer.type) == Kind::pointer && !template_arguments_of(pointer.type).empty())
    type = template_arguments_of(pointer.type).front();
  if (!type) return std::nullopt;
  return Typed{completed(*type), word_at(pointer.address)};
}

std::optional<MemoryView::Items> MemoryView::items_of(const Typed& object, std::size_t most) const {
  if (tag_of(object.type) == DW_TAG_array_type) {
    const std::optional<Type> element = type_of(object.type.die);
    if (!element || element->size == 0) return std::nullopt;
    Items items{object.type.size / element->size};
    for (std::size_t i = 0; i < std::min(items.count, most); ++i)
      items.values.push_back({*element, object.address + i * element->size});
    return items;
  }
  const Kind kind = kind_of(object.type);
  if (kind != Kind::vector && kind != Kind::sequence && kind != Kind::map) return std::nullopt;
  const std::vector<Type> types = template_arguments_of(object.type);
  if (types.size() < (kind == Kind::map ? 2 : 1) || types[0].size == 0) return std::nullopt;
  const Type& value = types[kind == Kind::map ? 1 : 0];
  const std::size_t alignment = alignment_of(value);
  const std::size_t offset =
      kind == Kind::map ? (types[0].size + alignment - 1) / alignment * alignment : 0;
  const containers::Elements elements = containers::elements_of(
      container_of(object, offset + value.size, std::max(alignment, alignment_of(types[0]))), most,
      [&](Address at) { return word_at(at); });
  if (elements.count > most_items) return std::nullopt;
  Items items{elements.count};
  for (const Address element : elements.addresses) {
    items.values.push_back({value, element + offset});
    if (kind == Kind::map) items.keys.push_back({types[0], element});
  }
  return items;
}

std::string MemoryView::number_text(const Type& type, Address bits, unsigned width) {
  if (!is_scalar(type) || type.size > sizeof bits) return "";
  const unsigned unused = 64 - (width != 0 ? width : 8 * static_cast<unsigned>(type.size));
  const Address natural = bits << unused >> unused;
  const Word whole = static_cast<Word>(bits << unused) >> unused;
  if (width == 0 && is_filling(natural, type.size)) return "";
  for (const Dwarf_Die constant : children_of(type.die)) {
    if (number_in(constant, DW_AT_const_value) == natural) return name_of(constant);
  }
  const Dwarf_Word encoding = number_in(type.die, DW_AT_encoding).value_or(DW_ATE_signed);
  if (encoding == DW_ATE_boolean) return natural != 0 ? "true" : "false";
  if (encoding == DW_ATE_float) {
    std::ostringstream text;
    text << (type.size == sizeof(float) ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                                        : std::bit_cast<double>(bits));
    return text.str();
  }
  if (is_letter(type) && whole >= ' ' && whole <= '~')
    return {'\'', static_cast<char>(whole), '\''};
  return encoding == DW_ATE_signed || encoding == DW_ATE_signed_char ? std::to_string(whole)
                                                                     : std::to_string(natural);
}

std::string MemoryView::string_text(Address letters, std::size_t length) const {
  std::string text;
  while (text.size() < std::min(length, longest_string) && word_at(letters + text.size(), 1) != 0)
    text += static_cast<char>(word_at(letters + text.size(), 1));
  // These begin the fillings of memory that has not been written, and are no text.
  const std::size_t filling =
      std::min(text.find_first_of("\xfe\xc0\xc1\xf5\xf6\xf7"), text.find("\xaa\xaa"));
  if (filling == 0) return "";
  text.resize(std::min(filling, text.size()));
  return "\"" + valid_utf8(text) +
         (text.size() == longest_string && length > longest_string ? "...\"" : "\"");
}

std::string MemoryView::list_text(const Items& items, int depth) const {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < items.values.size(); ++i) {
    const std::string text = text_of(items.values[i], depth + 1);
    if (text.empty()) return counted(items.count, "item");
    parts.push_back(items.keys.empty() ? text : text_of(items.keys[i], depth + 1) + ": " + text);
  }
  if (items.count > parts.size()) parts.push_back("... " + counted(items.count, "item"));
  return "[" + join(parts, ", ") + "]";
}

std::string MemoryView::record_text(const Typed& object, int depth) const {
  std::vector<std::string> parts;
  for (const Member& member : members_of(object.type)) {
    if (member.bits != 0 || member.name.starts_with("_vptr")) continue;
    parts.push_back(text_of({member.type, object.address + member.offset}, depth + 1));
  }
  std::erase(parts, "");
  return parts.empty() ? "" : "{" + join(parts, ", ") + "}";
}

std::string MemoryView::text_of(const Typed& object, int depth) const {
  constexpr int deepest = 3;
  if (is_scalar(object.type))
    return number_text(object.type, word_at(object.address, object.type.size));
  if (depth > deepest) return "";
  if (const std::optional<Typed> target = target_of(object)) {
    if (target->address == 0) return "null";
    if (is_filling(target->address, sizeof(Address))) return "";
    return is_letter(target->type) ? string_text(target->address, most_items)
                                   : name_target(*target);
  }
  const Kind kind = kind_of(object.type);
  if (kind == Kind::string) {
    const containers::Elements letters = containers::elements_of(
        container_of(object, 1, 1), 1, [&](Address at) { return word_at(at); });
    if (letters.count > most_items) return "";
    return string_text(letters.addresses.empty() ? 0 : letters.addresses[0], letters.count);
  }
  if (const std::optional<Typed> content = content_of(object)) return text_of(*content, depth);
  if (kind == Kind::optional) return "none";
  if (kind == Kind::record) return record_text(object, depth);
  const std::optional<Items> items = items_of(object, most_shown_items);
  if (!items) return "";
  if (tag_of(object.type) == DW_TAG_array_type && !items->values.empty() &&
      is_letter(items->values[0].type))
    return string_text(object.address, items->count);
  return list_text(*items, depth);
}

}  // namespace rouse::core
