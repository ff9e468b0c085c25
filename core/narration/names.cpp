#include "core/narration/names.hpp"

#include <bit>

#include "core/base/encoding.hpp"
#include "core/narration/source_names.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {

std::string Names::numbered(const std::string& stem) {
  return stem + " " + std::to_string(++counts_[stem]);
}

void Names::on_spawn(ThreadId /*parent*/, ThreadId child, const Call& call) {
  std::string name = kernel_.text_of(call);
  if (name.empty()) {
    const std::string function = symbols_.function_at(call.other);
    name = numbered(function.empty() ? "thread" : function);
  } else if (const int number = std::bit_cast<abi::Spawn>(call.value).number; number != 0) {
    name += " " + std::to_string(number);
  }
  // As a saved trace will spell it.
  name = valid_utf8(name);
  if (threads_.size() <= child) threads_.resize(child + 1);
  threads_[child].clear();
  std::string unique = name;
  for (int copy = 2; find_thread(unique) != no_thread; ++copy)
    unique = name + " #" + std::to_string(copy);
  threads_[child] = unique;
}

void Names::on_request(ThreadId /*thread*/, const Call& call) {
  if (call.op == Op::declare && static_cast<abi::Kind>(call.value) <= abi::Kind::object) {
    objects_[call.object] = kernel_.text_of(call);
  }
}

const std::string& Names::thread(ThreadId id) const {
  static const std::string gone = "a thread that has finished";
  return id < threads_.size() ? threads_[id] : gone;
}

ThreadId Names::find_thread(const std::string& name) const {
  const std::vector<Thread>& present = kernel_.state().threads;
  for (std::size_t id = 0; id < threads_.size() && id < present.size(); ++id) {
    if (threads_[id] == name && present[id].phase != Phase::unused) return id;
  }
  return no_thread;
}

const std::string& Names::object(Address address, const std::string& kind, ThreadId user) {
  std::string& name = objects_[address];
  if (!name.empty()) return name;
  const Backtrace frames =
      layout::in_stack(address)
          ? kernel_.process().backtrace(kernel_.state().memory, layout::slot_at(address))
          : Backtrace{};
  name = symbols_.variable_at(address, frames);
  if (name.empty() && user != no_thread) name = operand_in(location(user).source, kind);
  if (name.empty()) return name = numbered(kind);
  const int copy = ++counts_["#" + name];
  return copy == 1 ? name : name += " #" + std::to_string(copy);
}

std::string Names::target(const Call& call, ThreadId user) {
  if (call.target == no_object) return "";
  if (call.target == call.lock) return object(call.object, "mutex", user);
  const bool is_condition =
      call.op == Op::wait || call.op == Op::signal || call.op == Op::broadcast;
  return object(call.object, is_condition ? "condition" : "object", user);
}

std::string Names::number_or_pointer(Word value) {
  const auto address = static_cast<Address>(value);
  const bool is_pointer = layout::arena.contains(address) ||
                          image_at(kernel_.process().program().images, address) != nullptr;
  return is_pointer ? "&" + object(address, "block") : std::to_string(value);
}

}  // namespace rouse::core
