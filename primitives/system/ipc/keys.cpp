#include "primitives/system/ipc/keys.hpp"

#include <sys/stat.h>
#include <unistd.h>

namespace rouse::posix::os {
namespace {

constexpr unsigned lives_of_a_key = 16;

}  // namespace

std::span<KeyedObject, most_keyed_objects> keyed_objects() {
  return part<std::array<KeyedObject, most_keyed_objects>>(Part::keys);
}

size_t KeyedObject::place() const { return this - keyed_objects().data(); }

int KeyedObject::id() const { return static_cast<int>(place() + life * most_keyed_objects); }

void KeyedObject::describe(ipc_perm& permissions) const {
  permissions.__key = key;
  permissions.uid = permissions.cuid = geteuid();
  permissions.gid = permissions.cgid = getegid();
  permissions.mode = mode;
}

void KeyedObject::remove() {
  const unsigned next = (life + 1U) % lives_of_a_key;
  release(this);
  clear(*this);
  life = next;
}

KeyedObject* keyed_object(KeyedObject::Kind kind, int id) {
  KeyedObject& object = keyed_objects()[static_cast<unsigned>(id) % most_keyed_objects];
  return object.kind == kind && object.id() == id ? &object : nullptr;
}

Result notice_removal(int id) {
  acquire(&keyed_objects()[static_cast<unsigned>(id) % most_keyed_objects]);
  return -EIDRM;
}

Result find_or_make(KeyedObject::Kind kind, key_t key, int flags, KeyedObject*& found) {
  const auto all = keyed_objects();
  auto object = std::ranges::find_if(all, [&](const KeyedObject& each) {
    return each.kind == kind && each.key == key && key != IPC_PRIVATE;
  });
  if (object != all.end()) {
    acquire(found = &*object);
    return (flags & (IPC_CREAT | IPC_EXCL)) == (IPC_CREAT | IPC_EXCL) ? -EEXIST : 0;
  }
  if (key != IPC_PRIVATE && (flags & IPC_CREAT) == 0) return -ENOENT;
  object = std::ranges::find(all, KeyedObject::Kind::none, &KeyedObject::kind);
  if (object == all.end()) pass_limit("256 objects of System V");
  object->kind = kind;
  object->key = key;
  object->mode = flags & ACCESSPERMS;
  object->maker = static_cast<pid_t>(get_process_id());
  release(found = &*object);
  return 0;
}

}  // namespace rouse::posix::os
