#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/base/request.hpp"
#include "core/guest/program.hpp"
#include "core/result/result.hpp"

namespace rouse::core {

/// Turns code addresses into the user's source lines, by the program's debug information.
class Symbols {
 public:
  explicit Symbols(const Program& program) : program_(program) {}

  /// The innermost line, inlined calls included, that is not in a library's header.
  Location user_location(const Backtrace& backtrace);

  /// The names of the library headers between the innermost frame and the user's line.
  std::vector<std::string> headers_behind(const Backtrace& backtrace);

  /// The header of the C++ library or of rouse that makes the innermost frame's atomic operation,
  /// or nothing if the user or another library wrote it.
  std::string library_behind(const Backtrace& backtrace);

  /// Whether the instruction is the user's own, and not from an inlined library function.
  bool is_users(Address code);

  /// The global, or the local of one of these frames, that holds the address; or nothing.
  std::string variable_at(Address address, const Backtrace& frames);

  /// The plain name of the user's function at this address, or nothing.
  std::string function_at(Address address);

 private:
  class DebugInfo;

  /// Null outside the checked code.
  DebugInfo* debug_info(Address address);
  const Location& user_location(Address address);
  std::vector<std::string> paths_behind(const Backtrace& backtrace);
  std::string source_line(const std::string& path, int line);

  const Program& program_;
  std::map<Address, Location> locations_;
  std::map<std::string, std::vector<std::string>> sources_;
};

}  // namespace rouse::core
