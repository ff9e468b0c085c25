#include "core/image/debug_file.hpp"

#include <dwarf.h>
#include <fcntl.h>
#include <libelf.h>
#include <unistd.h>

#include "core/platform/containers.hpp"

namespace rouse::core {

DebugFile::DebugFile(const Image& image)
    : bias_(image.bias),
      file_(open(image.path.c_str(), O_RDONLY | O_CLOEXEC)),
      dwarf_(dwarf_begin(file_, DWARF_C_READ)) {
  Dwarf_CU* position = nullptr;
  Dwarf_Die unit;
  while (dwarf_get_units(dwarf_, position, &position, nullptr, nullptr, &unit, nullptr) == 0)
    units_.push_back(unit);
}

DebugFile::~DebugFile() {
  dwarf_end(dwarf_);
  close(file_);
}

DebugFile& DebugFile::of(const Image& image) {
  static std::map<Address, DebugFile> by_image;
  return by_image.try_emplace(image.extent.begin, image).first->second;
}

std::string_view DebugFile::section(std::string_view name) {
  Elf* elf = dwarf_ != nullptr ? dwarf_getelf(dwarf_) : nullptr;
  std::size_t names = 0;
  if (elf_getshdrstrndx(elf, &names) != 0) return {};
  for (Elf_Scn* part = elf_nextscn(elf, nullptr); part != nullptr; part = elf_nextscn(elf, part)) {
    const Elf64_Shdr* header = elf64_getshdr(part);
    const char* own_name = header != nullptr ? elf_strptr(elf, names, header->sh_name) : nullptr;
    if (own_name == nullptr || own_name != name) continue;
    if ((header->sh_flags & SHF_COMPRESSED) != 0 && elf_compress(part, 0, 0) < 0) return {};
    if (const Elf_Data* data = elf_getdata(part, nullptr);
        data != nullptr && data->d_buf != nullptr)
      return {static_cast<const char*>(data->d_buf), data->d_size};
  }
  return {};
}

Dwarf_Die* DebugFile::unit_at(Address address) {
  // Unit by unit, because clang writes no index of addresses.
  for (Dwarf_Die& unit : units_) {
    if (dwarf_haspc(&unit, address - bias_) == 1) return &unit;
  }
  return nullptr;
}

std::string_view DebugFile::producer_at(Address address) {
  Dwarf_Die* unit = unit_at(address);
  Dwarf_Attribute attribute;
  const char* text =
      unit != nullptr ? dwarf_formstring(dwarf_attr(unit, DW_AT_producer, &attribute)) : nullptr;
  return text != nullptr ? text : "";
}

void DebugFile::gather_functions(Dwarf_Die scope, Stretches& stretches) {
  Dwarf_Die die;
  for (int end = dwarf_child(&scope, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_inlined_subroutine ||
        (tag != DW_TAG_subprogram && dwarf_haschildren(&die) != 1))
      continue;
    if (tag == DW_TAG_subprogram) {
      if (dwarf_hasattr(&die, DW_AT_declaration) != 0) continue;
      Dwarf_Addr base = 0;
      Dwarf_Addr begin = 0;
      Dwarf_Addr stop = 0;
      for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&die, next, &base, &begin, &stop)) > 0;)
        stretches.insert({begin, {stop, die}});
    }
    gather_functions(die, stretches);
  }
}

const Dwarf_Die* DebugFile::function_at(Address address) {
  const Dwarf_Die* unit = unit_at(address);
  if (unit == nullptr) return nullptr;
  const auto [entry, is_new] = stretches_.try_emplace(unit);
  if (is_new) gather_functions(*unit, entry->second);
  const auto after = entry->second.upper_bound(address - bias_);
  if (after == entry->second.begin() || std::prev(after)->second.end <= address - bias_)
    return nullptr;
  return &std::prev(after)->second.function;
}

std::vector<Dwarf_Die> DebugFile::scopes_at(Address address) {
  std::vector<Dwarf_Die> scopes;
  const Dwarf_Die* function = function_at(address);
  if (function == nullptr) return scopes;
  Dwarf_Die die = *function;
  for (int end = 0; end == 0;) {
    scopes.push_back(die);
    end = dwarf_child(&die, &die);
    while (end == 0 && dwarf_haspc(&die, address - bias_) != 1) end = dwarf_siblingof(&die, &die);
  }
  return scopes;
}

std::vector<std::string_view> DebugFile::functions_at(Address address) {
  std::vector<std::string_view> names;
  for (Dwarf_Die scope : scopes_at(address)) {
    if (dwarf_tag(&scope) != DW_TAG_lexical_block) names.emplace_back(name_of(scope));
  }
  return names;
}

const char* name_of(Dwarf_Die die) {
  const char* name = dwarf_diename(&die);
  return name != nullptr ? name : "";
}

std::optional<Dwarf_Word> number_in(Dwarf_Die die, unsigned attribute_name) {
  Dwarf_Attribute attribute;
  Dwarf_Word number = 0;
  if (dwarf_formudata(dwarf_attr(&die, attribute_name, &attribute), &number) != 0)
    return std::nullopt;
  return number;
}

std::vector<Dwarf_Die> children_of(Dwarf_Die parent) {
  std::vector<Dwarf_Die> children;
  Dwarf_Die die;
  for (int end = dwarf_child(&parent, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    children.push_back(die);
  }
  return children;
}

std::optional<Type> type_of(Dwarf_Die die) {
  Dwarf_Attribute attribute;
  Type type{};
  if (dwarf_formref_die(dwarf_attr_integrate(&die, DW_AT_type, &attribute), &type.die) == nullptr)
    return std::nullopt;
  const std::string_view alias = name_of(type.die);
  type.is_thread_id = alias == "pthread_t" || alias == "thrd_t";
  for (Dwarf_Die link = type.die; dwarf_tag(&link) == DW_TAG_typedef ||
                                  dwarf_tag(&link) == DW_TAG_const_type ||
                                  dwarf_tag(&link) == DW_TAG_volatile_type;) {
    if (dwarf_tag(&link) == DW_TAG_typedef) type.alias = name_of(link);
    if (dwarf_formref_die(dwarf_attr(&link, DW_AT_type, &attribute), &link) == nullptr) break;
  }
  if (dwarf_peel_type(&type.die, &type.die) != 0) return std::nullopt;
  if (dwarf_aggregate_size(&type.die, &type.size) != 0)
    type.size = containers::kind_of(name_of(type.die)) == containers::Kind::string
                    ? sizeof(std::string)
                    : 1;
  return type;
}

}  // namespace rouse::core
