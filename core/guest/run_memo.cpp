#include "core/guest/run_memo.hpp"

namespace rouse::core {

const RunResult* RunMemo::find(const RunStart& start, const OwnedMemory& memory,
                               const Snapshot& snapshot, std::vector<PageValue>& path) const {
  path.clear();
  Branch branch{no_id, starts_.find(start)};
  for (Id id = 0; (id = branches_.find(branch)) != no_id;) {
    const Node& node = nodes_[id];
    if (node.page == no_id) return &node.result;
    branch = {id, memory.content(snapshot, node.page)};
    path.push_back({node.page, branch.value});
  }
  return nullptr;
}

void RunMemo::add(const RunStart& start, std::span<const PageValue> reads,
                  const RunResult& result) {
  Branch branch{no_id, starts_.intern(start)};
  const auto place = [&](const Node& node) {
    const Id id = branches_.intern(branch);
    nodes_.grow_to(branches_.size());
    nodes_[id] = node;
    return id;
  };
  for (const PageValue& read : reads) branch = {place({read.page, {}}), read.content};
  place({no_id, result});
}

}  // namespace rouse::core
