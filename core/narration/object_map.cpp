#include "core/narration/object_map.hpp"

#include <dwarf.h>

#include <algorithm>
#include <filesystem>

#include "core/base/function_names.hpp"
#include "core/guest/thread_handles.hpp"
#include "core/image/qualified_names.hpp"

namespace rouse::core {
namespace {

constexpr std::size_t most_landmarks = 4000;
constexpr std::size_t most_elements = 64;
constexpr int farthest = 6;

bool leads_nowhere(const Type& type) {
  return tag_of(type) == DW_TAG_base_type || tag_of(type) == DW_TAG_enumeration_type;
}

std::string without_indices(const std::string& path) {
  std::string plain;
  for (const char letter : path) {
    if (letter == ']' || !plain.ends_with('[')) plain += letter;
  }
  return plain;
}

}  // namespace

std::string NamedObject::path_to(const std::string& rest) const {
  if (path.empty()) return rest.empty() ? "*this" : rest.substr(rest[0] == '.' ? 1 : 0);
  if (path.ends_with("()") && rest.empty()) return "the frame of " + path;
  if (!path.starts_with('*') || rest.empty()) return path + rest;
  if (rest[0] == '.') return path.substr(1) + "->" + rest.substr(1);
  return count > 1 ? path.substr(1) + rest : "(" + path + ")" + rest;
}

ObjectMap::ObjectMap(Process& process, const Snapshot& snapshot, std::size_t thread_count,
                     Memory& memory, std::initializer_list<ThreadId> involved, ProcessId viewer)
    : view_(process, snapshot, viewer) {
  const std::vector<Image>& images = process.program().images;
  for (const Image& image : images) {
    for (const Variable& variable : static_variables(image)) add_variable(variable);
  }
  explore();
  std::vector<Variable> pointers;
  constexpr std::size_t many = 64;
  constexpr std::size_t few = 4;
  for (std::size_t id = 0; id < thread_count; ++id) {
    if (thread_count > many && id >= few && std::ranges::count(involved, id) == 0) continue;
    if (snapshot.placement_of(id).process != viewer) continue;
    Backtrace frames = process.backtrace(snapshot, layout::slot_of_thread(id));
    std::reverse(frames.begin(), frames.end());
    for (const Frame& frame : frames) {
      if (const Image* image = image_at(images, frame.code)) add_frame(*image, frame, id, pointers);
    }
  }
  memory_ = &memory;
  for (const auto& [address, known] : memory.named_objects) {
    if (!targets_.insert(address).second) continue;
    named_objects_.push_back(known);
    storage_.try_emplace(view_.block_at(address).begin, Storage{known.path_to("")});
  }
  explore();
  std::stable_partition(pointers.begin(), pointers.end(),
                        [](const Variable& v) { return v.name != "this"; });
  for (const Variable& pointer : pointers) {
    const std::optional<Type> type = type_of(pointer.type.die);
    const bool names_target = is_reference(pointer.type) || pointer.is_frame;
    if (type)
      add_target(pointer.name == "this" ? "" : (names_target ? "" : "*") + pointer.name,
                 {completed(*type), pointer.value}, 1);
  }
  explore();
  memory_ = nullptr;
}

void ObjectMap::add_frame(const Image& image, const Frame& frame, ThreadId id,
                          std::vector<Variable>& pointers) {
  std::vector<Variable> locals =
      local_variables(image, frame, [&](Address at) { return view_.word_at(at); });
  const bool has_frame = std::ranges::any_of(locals, &Variable::is_frame);
  for (Variable& local : locals) {
    if (local.is_librarys) continue;
    if (is_pointer(local.type)) {
      if (local.address != 0) local.value = view_.word_at(local.address);
      pointers.push_back(local);
    }
    if (local.is_frame) continue;
    if (local.address == 0) loose_values_.emplace_back(id, local);
    // clang describes the locals of a coroutine, which lie on the heap, and not its frame.
    const bool is_in_unnamed_frame = layout::in_heap(local.address) && !has_frame;
    if ((layout::in_stack(local.address) || is_in_unnamed_frame) && local.name != "this")
      add_variable(local);
  }
}

void ObjectMap::add_variable(const Variable& variable) {
  const Range whole{variable.address, variable.address + variable.type.size};
  named_objects_.push_back({.path = variable.name,
                            .object = {variable.type, variable.address},
                            .extent = variable.piece.size() != 0 ? variable.piece : whole,
                            .is_users = !variable.is_librarys,
                            .variable = variable.die});
}

void ObjectMap::add_target(std::string path, const Typed& target, int distance, Address holder) {
  const Range block = view_.block_at(target.address);
  const std::size_t size = target.type.size;
  const auto holds_it = [&](const NamedObject& known) {
    return known.extent.contains(target.address);
  };
  if (size == 0 || distance > farthest || !block.contains(target.address + size - 1) ||
      named_objects_.size() > most_landmarks || targets_.contains(target.address) ||
      std::ranges::any_of(named_objects_, holds_it))
    return;
  targets_.insert(target.address);
  // The rest of an object with virtual functions may be a derived class.
  const bool is_row = target.address == block.begin && !is_incomplete(target.type) &&
                      block.size() % size == 0 &&
                      part_at(target.type, 0).kind != Part::Kind::vtable_pointer;
  const std::size_t count = is_row ? block.size() / size : 1;
  // Each thread, and each round of a loop, has a local of the same name.
  const bool is_remembered = memory_ != nullptr && distance == 1 && !path.empty();
  if (const int use = is_remembered ? ++memory_->uses[path] : 0; use > 1)
    path += "#" + std::to_string(use);
  named_objects_.push_back(
      {path, target, count, {target.address, target.address + count * size}, "", distance});
  named_objects_.back().holder = holder;
  storage_.try_emplace(block.begin, Storage{named_objects_.back().path_to("")});
  if (is_remembered) memory_->named_objects.emplace(target.address, named_objects_.back());
}

void ObjectMap::explore() {
  for (; explored_ < named_objects_.size(); ++explored_) {
    const NamedObject owner = named_objects_[explored_];
    const Typed& first = owner.object;
    if (leads_nowhere(first.type) || !owner.is_users) continue;
    for (std::size_t i = 0; i < std::min(owner.count, most_elements); ++i) {
      look_into(owner, owner.count > 1 ? "[" + std::to_string(i) + "]" : "",
                {first.type, first.address + i * first.type.size});
    }
  }
}

void ObjectMap::look_into(const NamedObject& owner, const std::string& rest, const Typed& object) {
  using containers::Kind;
  if (leads_nowhere(object.type)) return;
  const std::string path = owner.path_to(rest);
  const Kind kind = MemoryView::kind_of(object.type);
  if (const std::optional<Typed> target = view_.target_of(object)) {
    const bool is_local = owner.variable && rest.empty() && layout::in_stack(object.address);
    if (owner.extent.contains(object.address))
      add_target((is_reference(object.type) ? "" : "*") + path, *target, owner.distance + 1,
                 is_local ? 0 : object.address);
  } else if (const std::optional<Typed> content = view_.content_of(object)) {
    look_into(owner, rest, *content);
  } else if (kind == Kind::thread) {
    handles_.try_emplace(view_.word_at(object.address + object.type.size - sizeof(Address)), path);
  } else if (kind == Kind::record) {
    for (const Member& member : members_of(object.type)) {
      look_into(owner, member.name.empty() ? rest : rest + "." + as_written(member.name),
                {member.type, object.address + member.offset});
    }
  } else if (kind != Kind::opaque) {
    storage_.try_emplace(view_.block_at(view_.word_at(object.address)).begin,
                         Storage{path, object.address});
  }
  const std::optional<MemoryView::Items> items = view_.items_of(object, most_elements);
  for (std::size_t i = 0; items && i < items->values.size(); ++i) {
    const Typed& item = items->values[i];
    const std::string index = "[" +
                              (items->keys.empty() || !leads_nowhere(items->keys[i].type)
                                   ? std::to_string(i)
                                   : view_.text_of(items->keys[i])) +
                              "]";
    if (tag_of(object.type) == DW_TAG_array_type) {
      look_into(owner, rest + index, item);
    } else if (view_.block_at(item.address).size() != 0 && named_objects_.size() < most_landmarks) {
      storage_.try_emplace(view_.block_at(item.address).begin, Storage{path, object.address});
      if (kind == Kind::vector || !leads_nowhere(item.type))
        named_objects_.push_back({owner.path_to(rest + index),
                                  item,
                                  1,
                                  {item.address, item.address + item.type.size},
                                  path,
                                  owner.distance + 1,
                                  true,
                                  std::nullopt,
                                  object.address});
    }
  }
}

const NamedObject* ObjectMap::object_at(Address address) const {
  const auto found = std::ranges::find_if(
      named_objects_, [&](const NamedObject& named) { return named.extent.contains(address); });
  return found != named_objects_.end() ? &*found : nullptr;
}

std::optional<Part> ObjectMap::find(Address address) const {
  address = local_address(address);
  const NamedObject* named = object_at(address);
  if (named == nullptr) return find_block(address);
  const std::size_t offset = address - named->object.address;
  const std::size_t size = named->object.type.size;
  Part part = part_at(named->object.type, offset % size);
  part.path = named->path_to((named->count > 1 ? "[" + std::to_string(offset / size) + "]" : "") +
                             part.path);
  return part;
}

/// A global goes by its own name, a member by its structure's, and the rest by what holds it.
LastingName ObjectMap::lasting_name_of(Address address) const {
  address = local_address(address);
  std::string indices;
  ArrayExtent array;
  for (int distance = 0; distance <= farthest && address != 0; ++distance) {
    const NamedObject* named = object_at(address);
    if (named == nullptr) {
      const auto storage = storage_.find(view_.block_at(address).begin);
      address = storage != storage_.end() && storage->first != 0 ? storage->second.holder : 0;
      continue;
    }
    const Typed& first = named->object;
    const Part part = part_at(first.type, (address - first.address) % first.type.size);
    const bool is_global = named->variable && !layout::arena.contains(address);
    const std::string& path = part.path_in_owner;
    const std::string member =
        !part.owner ? ""
                    : without_template_arguments(name_of(*part.owner)) +
                          (path.empty() ? "" : "::" + without_indices(path.substr(1))) + indices;
    if (distance == 0) {
      const ArrayExtent row{address - first.address, named->extent.size(), first.type.size};
      array = part.array.size == 0 && named->count > 1 ? row : part.array;
    }
    if (part.owner && !is_global) return {member, "", "", array};
    if (std::optional<Dwarf_Die> die = named->variable) {
      return {without_template_arguments(qualified_name_of(*die)) + without_indices(part.path) +
                  indices,
              is_global ? std::filesystem::path(declaring_file_of(*die)).filename() : "", member,
              array};
    }
    if (named->container.empty()) indices += "[]";
    address = named->holder;
  }
  return {.name = "", .array = array};
}

std::optional<Part> ObjectMap::find_block(Address address) const {
  const auto owner = storage_.find(view_.block_at(local_address(address)).begin);
  if (owner == storage_.end() || owner->first == 0) return std::nullopt;
  return Part{owner->second.path, ""};
}

std::string ObjectMap::handle_of(ThreadId id) const {
  const auto found = handles_.find(core::handle_of(id));
  return found != handles_.end() ? found->second : "";
}

}  // namespace rouse::core
