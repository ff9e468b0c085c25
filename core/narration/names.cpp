#include "core/narration/names.hpp"

#include <array>
#include <bit>

#include "core/base/encoding.hpp"
#include "core/image/code_origins.hpp"
#include "core/platform/images.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

std::string thread_stem(const std::string& function) {
  return function.empty() ? "thread" : function;
}

/// The thread in whose stack or heap the address lies, or no_thread.
ThreadId owner_of(Address address) {
  return layout::arena.contains(address) ? static_cast<ThreadId>(layout::slot_at(address) - 1)
                                         : no_thread;
}

/// Memory that processes share, or none in particular, is looked at as its user sees it.
ProcessId viewer_of(Address sought, const Snapshot& memory, ThreadId user) {
  return sought != 0 && !layout::system_data.contains(sought) ? process_at(sought)
                                                              : memory.placement_of(user).process;
}

/// In the order of ObjectKind.
constexpr std::array object_nouns{"mutex",          "condition",  "variable",
                                  "future's state", "heap block", "shared data"};

}  // namespace

std::string Names::numbered(const std::string& stem) {
  return stem + " " + std::to_string(++counts_[stem]);
}

void Names::on_spawn(ThreadId /*parent*/, ThreadId child, const Call& call) {
  std::string name = kernel_.text_of(call);
  std::string plain_name;
  last_function_.reset();
  if (call.is_fork()) return name_process(child);
  if (name.empty()) {
    const std::string stem = thread_stem(symbols_.function_at(call.other));
    plain_name = stem + " " + std::to_string(++starts_by_function_[stem]);
    last_function_ = function_started_by(call);
    name = numbered(thread_stem(*last_function_));
  } else if (const int number = std::bit_cast<abi::Spawn>(call.value).number; number != 0) {
    name += " " + std::to_string(number);
  }
  started_.push_back({"", plain_name.empty() ? name : plain_name});
  rename(child, name);
}

void Names::name_process(ThreadId child) {
  const ProcessId process = kernel_.state().threads[child].process;
  const std::string name = numbered("child");
  started_.push_back({"", name});
  rename(child, name);
  processes_[process] = threads_[child];
  pointed_to_.erase(process);
  const Range memory = address_space(process);
  objects_.erase(objects_.lower_bound(memory.begin), objects_.lower_bound(memory.end));
}

/// The C++ library starts a function of its own, with a block that leads to the user's.
std::string Names::function_started_by(const Call& spawn) {
  std::string name = symbols_.function_at(spawn.other);
  const MemoryView view(kernel_.process(), kernel_.state().memory,
                        kernel_.state().threads[running_].process);
  std::vector<Range> blocks{view.block_at(spawn.object)};
  for (std::size_t i = 0; i < blocks.size() && name.empty(); ++i) {
    constexpr std::size_t most_bytes = 256;
    const Range block = blocks[i];
    // The function comes last, after its arguments.
    for (Address at = block.begin + std::min(block.size(), most_bytes) / sizeof at * sizeof at;
         at > block.begin && name.empty(); at -= sizeof at) {
      const Address word = view.word_at(at - sizeof at);
      name = symbols_.function_at(word);
      if (i == 0 && layout::in_heap(word)) blocks.push_back(view.block_at(word));
    }
  }
  return name;
}

void Names::name_after_handle(ThreadId child, const Location& spawn) {
  // Hundreds of threads are kept in an array, whose elements give way to a function's name anyway.
  constexpr ThreadId most_handles = 256;
  if (!last_function_ || (child >= most_handles && !last_function_->empty())) return;
  std::string handle = object_map(kernel_.state().memory).handle_of(child);
  if (handle.empty() && last_function_->empty()) handle = assigned_in(spawn.source);
  const bool is_element = handle.find('[') != std::string::npos;
  if (handle.empty() || (is_element && !last_function_->empty())) return;
  --counts_[thread_stem(*last_function_)];
  const std::size_t member = handle.find_last_of(".>");
  rename(child, member == std::string::npos || !handle.ends_with(']') ? handle
                                                                      : handle.substr(member + 1));
}

void Names::rename(ThreadId id, const std::string& name) {
  // As a saved trace will spell it.
  const std::string stem = valid_utf8(name);
  if (threads_.size() <= id) threads_.resize(id + 1);
  threads_[id].clear();
  std::string unique = stem;
  for (int copy = 2; find_thread(unique) != no_thread; ++copy)
    unique = stem + " #" + std::to_string(copy);
  started_.back().name = threads_[id] = unique;
}

void Names::on_resume(ThreadId thread, Word /*input*/) {
  running_ = thread;
  for (const Range& block : std::exchange(freed_, {})) {
    for (auto* names : {&objects_, &blocks_})
      names->erase(names->lower_bound(block.begin), names->lower_bound(block.end));
  }
}

void Names::on_resumed(ThreadId /*thread*/, Id accesses) {
  for (const Access& access : kernel_.process().accesses(accesses)) {
    if (access.kind != AccessKind::free || !kernel_.process().program().has_main) return;
    freed_.push_back({access.begin, access.end()});
    auto& known = pointed_to_[process_at(access.begin)].named_objects;
    known.erase(known.lower_bound(local_address(access.begin)),
                known.lower_bound(local_address(access.end())));
  }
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

const std::string& Names::object(Address address, ObjectKind kind, ThreadId user) {
  std::string& name = objects_[address];
  if (!name.empty()) return name;
  if (const std::optional<Part> part = object_map(kernel_.state().memory, address).find(address))
    name = part->path;
  const Location place = user != no_thread ? location(user) : Location{};
  if (name.empty()) name = operand_in(place.source, kind);
  // Debug information gives no size for a class such as a stream, which the library instantiates.
  const Image* image = image_at(kernel_.process().program().images, local_address(address));
  if (name.empty() && kind == ObjectKind::shared_data && image != nullptr)
    name = variable_at(*image, local_address(address)).name;
  if (name.empty()) {
    const std::string call =
        user != no_thread ? symbols_.library_call(kernel_.backtrace_of(user)) : "";
    name = kind == ObjectKind::variable && call.find("::") != std::string::npos
               ? "the " + call.substr(0, call.find("::"))
               : std::string("the ") + object_nouns[static_cast<std::size_t>(kind)];
    if (!place.file.empty()) name += " of " + describe(place);
  }
  if (const auto owner = processes_.find(process_at(address));
      owner != processes_.end() && owner->first != 0)
    name = owner->second + "'s " + name.substr(name.starts_with("the ") ? 4 : 0);
  const int copy = ++counts_["#" + name];
  return copy == 1 ? name : name += " #" + std::to_string(copy);
}

std::string Names::target(const Call& call, ThreadId user) {
  if (call.target == no_object) return "";
  if (call.target == call.lock) return object(call.object, ObjectKind::mutex, user);
  if (call.has(abi::flag::private_futex))
    return object(call.object - 1, ObjectKind::variable, user) + " as a private futex";
  const bool is_condition =
      call.op == Op::wait || call.op == Op::signal || call.op == Op::broadcast;
  return object(call.object, is_condition ? ObjectKind::condition : ObjectKind::variable, user);
}

ObjectMap Names::object_map(const Snapshot& memory, Address sought) {
  return object_map_of(viewer_of(sought, memory, running_), memory, sought);
}

ObjectMap Names::object_map_of(ProcessId viewer, const Snapshot& memory, Address sought) {
  return {kernel_.process(),
          memory,
          kernel_.state().threads.size(),
          pointed_to_[viewer],
          {running_, owner_of(sought)},
          viewer};
}

ObjectMap Names::earlier_object_map(const Snapshot& memory, ThreadId user, Address sought) const {
  const ProcessId viewer = viewer_of(sought, memory, user);
  // What has been freed since is not to count as a second object of its name.
  ObjectMap::Memory known;
  if (const auto found = pointed_to_.find(viewer); found != pointed_to_.end())
    known.named_objects = found->second.named_objects;
  return {kernel_.process(),        memory, kernel_.state().threads.size(), known,
          {user, owner_of(sought)}, viewer};
}

std::string Names::number_or_pointer(Word value) {
  const auto address = static_cast<Address>(value);
  const bool is_pointer = layout::arena.contains(address) ||
                          image_at(kernel_.process().program().images, address) != nullptr;
  if (!is_pointer) return std::to_string(value);
  if (objects_.contains(address) && !layout::in_heap(address)) return "&" + objects_[address];
  const Snapshot& memory = kernel_.state().memory;
  return pointer_text(object_map_of(memory.placement_of(running_).process, memory, address),
                      {{}, address});
}

std::string Names::pointer_text(const ObjectMap& object_map, const Typed& target) {
  const auto own = std::ranges::find_if(object_map.named_objects(), [&](const NamedObject& named) {
    return named.object.address == target.address;
  });
  if (!layout::in_heap(target.address)) {
    if (own != object_map.named_objects().end()) return "&" + own->path;
    const std::optional<Part> part = object_map.find(target.address);
    return part ? "&" + part->path : symbols_.function_at(target.address);
  }
  std::string& name = blocks_[target.address];
  if (!name.empty()) return name;
  std::string stem = name_of((own != object_map.named_objects().end() ? own->object : target).type);
  stem = stem.empty() ? "block" : stem.substr(0, stem.find('<'));
  return name = stem + "#" + std::to_string(++counts_[stem + "#"]);
}

}  // namespace rouse::core
