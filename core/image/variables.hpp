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
  /// Of its bytes, the only ones that are there, if the compiler has split it into pieces.
  Range piece{};
  bool is_librarys = false;
};

/// The global and static ones.
const std::vector<Variable>& static_variables(const Image& image);

using ReadWord = std::function<Address(Address)>;

/// Those in scope in a frame, outermost first.
std::vector<Variable> local_variables(const Image& image, const Frame& frame, const ReadWord& read);

}  // namespace rouse::core
