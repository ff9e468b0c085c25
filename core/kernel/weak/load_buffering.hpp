#pragma once

#include <map>
#include <set>

#include "core/base/types.hpp"

namespace rouse::core::weak {

/// Tells whether load buffering, which RC11 leaves out, could matter: some thread reads without
/// acquiring what another thread writes, and writes elsewhere without releasing. It gathers these
/// facts over all runs, and so errs towards yes.
class LoadBuffering {
 public:
  void on_relaxed_read(ThreadId thread, ObjectId atomic) { read_[thread].insert(atomic); }

  /// Returns whether it could matter now.
  bool on_write(ThreadId thread, ObjectId atomic, bool releases) {
    bool is_new = writers_[atomic].insert(thread).second;
    for (const ObjectId earlier : read_[thread]) {
      if (!releases && earlier != atomic) is_new |= overtaken_.emplace(thread, earlier).second;
    }
    if (!is_new) return false;
    for (const auto& [reader, earlier] : overtaken_) {
      const std::set<ThreadId>& writers = writers_[earlier];
      if (writers.size() > writers.count(reader)) return true;
    }
    return false;
  }

 private:
  std::map<ThreadId, std::set<ObjectId>> read_;
  std::map<ObjectId, std::set<ThreadId>> writers_;
  std::set<std::pair<ThreadId, ObjectId>> overtaken_;
};

}  // namespace rouse::core::weak
