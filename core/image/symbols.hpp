#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/guest/program.hpp"
#include "core/guest/request.hpp"
#include "core/result.hpp"

namespace rouse::core {

/// Turns code addresses into the user's source lines, by the program's debug information.
class Symbols {
 public:
  explicit Symbols(const Program& program);
  Symbols(const Symbols&) = delete;
  Symbols& operator=(const Symbols&) = delete;
  ~Symbols();

  /// The innermost line, inlined calls included, that is not in a library's header.
  Location user_location(const Backtrace& backtrace);

 private:
  class DebugInfo;

  const Location& user_location(Address address);
  std::string source_line(const std::string& path, int line);

  const Program& program_;
  std::map<const Image*, std::unique_ptr<DebugInfo>> debug_info_;
  std::map<Address, Location> locations_;
  std::map<std::string, std::vector<std::string>> sources_;
};

}  // namespace rouse::core
