#pragma once

// The user's types, as debug information describes them.

#include <string>
#include <vector>

#include "core/image/debug_file.hpp"
#include "core/result/known_bugs.hpp"

namespace rouse::core {

struct Member {
  /// Empty for a base class.
  std::string name;
  Type type;
  std::size_t offset;
  /// Of a bit-field, from that offset; else 0.
  unsigned first_bit = 0;
  unsigned bits = 0;
};

const std::vector<Member>& members_of(const Type& type);

/// The lengths of an array's dimensions.
std::vector<std::size_t> extents_of(const Type& array);

std::vector<Type> template_arguments_of(const Type& type);

std::size_t alignment_of(const Type& type);

int tag_of(const Type& type);

/// Whether it is a pointer or a reference.
bool is_pointer(const Type& type);
bool is_reference(const Type& type);
bool is_array(const Type& type);
/// Whether it is anything but a number or a pointer.
bool is_compound(const Type& type);

/// Whether it is declared in a library's header.
bool is_librarys(Dwarf_Die die);

/// Its tag, or else the typedef that it goes by. A coroutine's frame goes by its function.
std::string name_of(const Type& type);

/// The definition of a structure that its own file only declares, if another file has one.
Type completed(const Type& type);

/// Whether only its name is known.
bool is_incomplete(const Type& type);

/// A member's name, without the prefix that g++ gives to what a lambda captures.
std::string as_written(const std::string& member);

/// What lies at an offset in an object.
struct Part {
  enum class Kind { plain, vtable_pointer, bit_fields };
  /// The members and indices that lead there, as in ".table[2]", short of a library's private ones.
  std::string path;
  std::string type;
  Kind kind = Kind::plain;
  /// The names of the bit-fields that lie side by side there.
  std::vector<std::string> neighbours{};
  /// The innermost of the user's named structures on the way, and the path from there.
  std::optional<Type> owner{};
  std::string path_in_owner{};
  /// The innermost array on the way.
  ArrayExtent array{};
};

Part part_at(const Type& type, std::size_t offset);

}  // namespace rouse::core
