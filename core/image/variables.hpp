#pragma once

// Where the user's variables are.

#include <functional>
#include <string>
#include <vector>

#include "core/base/request.hpp"
#include "core/image/debug_file.hpp"

namespace rouse::core {

struct Variable {
  std::string name;
  Type type;
  /// 0 if it lives in a register, or only its value is known.
  Address address = 0;
  Address value = 0;
  /// If the compiler has split the variable into pieces, the addresses of the piece that this entry
  /// describes.
  Range piece{};
  bool is_librarys = false;
  Dwarf_Die die{};
  /// Whether it points to the frame of the coroutine that it is named after.
  bool is_frame = false;
  /// Whether the optimiser has kept no value for it.
  bool is_lost = false;
};

/// The image's global and static variables.
const std::vector<Variable>& static_variables(const Image& image);

using ReadWord = std::function<Address(Address)>;

/// The variables that are in scope in a frame, outermost first.
std::vector<Variable> local_variables(const Image& image, const Frame& frame, const ReadWord& read);

/// Those that the innermost of the user's functions there can name, with the lost ones. With
/// `has_scratch`, the frame has made the call whose scratch registers were kept.
std::vector<Variable> visible_variables(const Image& image, const Frame& frame,
                                        const ReadWord& read, bool has_scratch);

}  // namespace rouse::core
