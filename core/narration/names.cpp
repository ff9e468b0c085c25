#include "core/narration/names.hpp"

namespace rouse::core {

std::string Names::numbered(const std::string& stem) {
  const std::string word = stem.empty() ? "thread" : stem;
  return word + " " + std::to_string(++counts_[word]);
}

void Names::name_thread(ThreadId id, const std::string& name, const State& state) {
  if (threads_.size() <= id) threads_.resize(id + 1);
  threads_[id].clear();
  std::string unique = name;
  for (int copy = 2; find_thread(unique, state) != no_thread; ++copy) {
    unique = name + " #" + std::to_string(copy);
  }
  threads_[id] = unique;
}

const std::string& Names::thread(ThreadId id) const {
  static const std::string gone = "a thread that has finished";
  return id < threads_.size() ? threads_[id] : gone;
}

ThreadId Names::find_thread(const std::string& name, const State& state) const {
  for (ThreadId id = 0; id < threads_.size() && id < state.threads.size(); ++id) {
    if (threads_[id] == name && state.threads[id].phase != Phase::unused) return id;
  }
  return no_thread;
}

void Names::name_object(Address address, const std::string& name) { objects_[address] = name; }

const std::string& Names::object(Address address, const std::string& kind) {
  std::string& name = objects_[address];
  if (name.empty()) name = numbered(kind);
  return name;
}

void Names::guess_object(Address address, const std::string& name) {
  if (name.empty()) return;
  const int copy = ++counts_["#" + name];
  objects_[address] = copy == 1 ? name : name + " #" + std::to_string(copy);
}

bool Names::is_named(Address address) const {
  const auto found = objects_.find(address);
  return found != objects_.end() && !found->second.empty();
}

}  // namespace rouse::core
