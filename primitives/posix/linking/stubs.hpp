#pragma once

#include <map>
#include <string>
#include <string_view>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// What --stub puts in the place of refused functions. A process has one such set at a time.
class Stubs {
 public:
  /// Returns whether that is a change, after which the imports must be bound again.
  bool set(const std::map<std::string, Word>& results);
  /// 0 if there is none.
  [[nodiscard]] Address find(std::string_view name) const;

 private:
  std::map<std::string, Word> results_;
};

}  // namespace rouse::posix
