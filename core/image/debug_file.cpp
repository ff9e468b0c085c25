#include "core/image/debug_file.hpp"

#include <dwarf.h>
#include <fcntl.h>
#include <unistd.h>

#include <map>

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

Dwarf_Die* DebugFile::unit_at(Address address) {
  // Unit by unit, because clang writes no index of addresses.
  for (Dwarf_Die& unit : units_) {
    if (dwarf_haspc(&unit, address - bias_) == 1) return &unit;
  }
  return nullptr;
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
  if (dwarf_formref_die(dwarf_attr_integrate(&die, DW_AT_type, &attribute), &type.die) == nullptr ||
      dwarf_peel_type(&type.die, &type.die) != 0) {
    return std::nullopt;
  }
  if (dwarf_aggregate_size(&type.die, &type.size) != 0) type.size = 1;
  return type;
}

}  // namespace rouse::core
