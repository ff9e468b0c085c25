#include "core/guest/run_memo.hpp"

#include <algorithm>

namespace rouse::core {

const RunResult* RunMemo::find(const RunStart& start, const OwnedMemory& memory,
                               const Snapshot& snapshot) {
  tested_.clear();
  missing_ = {starts_.intern(start), at_start};
  for (Id row = 0; (row = branches_.find(missing_)) != no_id;) {
    std::size_t at = rows_[row].begin;
    for (; at < rows_[row].end; ++at) {
      tested_.push_back(memory.piece(snapshot, tests_[at].page, tests_[at].word));
      if (tested_.back().value != tests_[at].value) break;
    }
    if (at == rows_[row].end) return &rows_[row].result;
    missing_ = {tested_.back().value, at};
  }
  return nullptr;
}

void RunMemo::add(std::span<const Piece> reads, const RunResult& result) {
  const std::size_t begin = tests_.size();
  // A read that is out of its usual order is tested again, which does no harm.
  tests_.append({std::ranges::mismatch(reads, tested_).in1, reads.end()});
  branches_.intern(missing_);
  rows_.push_back({begin, tests_.size(), result});
}

}  // namespace rouse::core
