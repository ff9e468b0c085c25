#include "core/narration/names.hpp"

#include "core/image/images.hpp"

namespace rouse::core {

void Names::name_thread(ThreadId id, const std::string& name, const State& state) {
  if (threads_.size() <= id) threads_.resize(id + 1);
  threads_[id].clear();
  std::string unique = name.empty() ? "thread " + std::to_string(++counts_["thread"]) : name;
  for (int copy = 2; find_thread(unique, state) != no_thread; ++copy) {
    unique = (name.empty() ? "thread" : name) + " #" + std::to_string(copy);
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
  if (name.empty()) name = kind + " " + std::to_string(++counts_[kind]);
  return name;
}

std::string Names::number_or_pointer(Word value, const Program& program) {
  const auto address = static_cast<Address>(value);
  const bool is_pointer =
      layout::arena.contains(address) || image_at(program.images, address) != nullptr;
  return is_pointer ? "&" + object(address, "object") : std::to_string(value);
}

}  // namespace rouse::core
