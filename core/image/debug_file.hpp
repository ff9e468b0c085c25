#pragma once

#include <elfutils/libdw.h>

#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "core/platform/images.hpp"

namespace rouse::core {

/// An image's debug information. Addresses in it lack the image's bias.
class DebugFile {
 public:
  explicit DebugFile(const Image& image);
  DebugFile(const DebugFile&) = delete;
  DebugFile& operator=(const DebugFile&) = delete;
  ~DebugFile();

  /// Images stay loaded, and a suite makes hundreds of checks on one, so each is opened once.
  static DebugFile& of(const Image& image);

  /// The bytes of a section of debug information, or none.
  std::string_view section(std::string_view name);

  std::vector<Dwarf_Die>& units() { return units_; }
  /// The unit with the code at this address in memory, or null.
  Dwarf_Die* unit_at(Address address);
  /// The compiler and the flags that built that unit. Empty if they are not recorded.
  std::string_view producer_at(Address address);
  /// The function with the code at this address, which is not an inlined one.
  const Dwarf_Die* function_at(Address address);
  /// That function, and the inlined calls and blocks in it that hold the address, outermost first.
  std::vector<Dwarf_Die> scopes_at(Address address);
  /// The names of that function and of the inlined ones at the address, outermost first.
  std::vector<std::string_view> functions_at(Address address);

 private:
  struct Stretch {
    Address end;
    Dwarf_Die function;
  };
  /// By their starts.
  using Stretches = std::map<Address, Stretch>;

  static void gather_functions(Dwarf_Die scope, Stretches& stretches);

  std::map<const Dwarf_Die*, Stretches> stretches_;
  Address bias_;
  int file_;
  Dwarf* dwarf_;
  std::vector<Dwarf_Die> units_;
};

/// Empty if it has none.
const char* name_of(Dwarf_Die die);
std::optional<Dwarf_Word> number_in(Dwarf_Die die, unsigned attribute_name);
std::vector<Dwarf_Die> children_of(Dwarf_Die parent);

struct Type {
  Dwarf_Die die;
  Dwarf_Word size;
  /// Whether it is written as pthread_t or thrd_t.
  bool is_thread_id = false;
  /// The innermost typedef on the way to it, which names a structure that has no tag.
  const char* alias = "";
};

/// Without its qualifiers and aliases.
std::optional<Type> type_of(Dwarf_Die die);

}  // namespace rouse::core
