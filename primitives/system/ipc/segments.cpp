// System V's shared memory. A segment is a file with no name, and attaching it maps that.

#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>

#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/ipc/keys.hpp"
#include "primitives/system/memory/mappings.hpp"
#include "primitives/system/processes/processes.hpp"

namespace rouse::posix::os {
namespace {

constexpr KeyedObject::Kind segment_kind = KeyedObject::Kind::segment;

/// The end of a process detaches segments too, so each call first looks for those that are over.
void drop_unused_segments() {
  for (KeyedObject& segment : keyed_objects()) {
    if (segment.kind != segment_kind || !segment.is_removed || inode(segment.store).mappings > 0)
      continue;
    let_go(segment.store);
    segment.remove();
  }
}

KeyedObject* segment_with_id(int id) {
  drop_unused_segments();
  mention_formatted("segment %d", id);
  return keyed_object(segment_kind, id);
}

Result get_segment(SystemCall& /*call*/, key_t key, size_t size, int flags) {
  drop_unused_segments();
  KeyedObject* segment = nullptr;
  if (const Result error = find_or_make(segment_kind, key, flags, segment)) return error;
  if (segment->size != 0) return size > segment->size ? -EINVAL : segment->id();
  if (size == 0) return segment->remove(), -EINVAL;
  if (meets_fault(Fault::alloc, "there is no memory for a segment"))
    return segment->remove(), -ENOMEM;
  segment->size = size;
  hold(segment->store = make_shared_memory(size));
  return segment->id();
}

Result attach_segment(SystemCall& /*call*/, int id, Address wanted, int flags) {
  if (wanted != 0) refuse("attaches a segment at a fixed address");
  const KeyedObject* segment = segment_with_id(id);
  if (segment == nullptr) return -EINVAL;
  const bool writes = (flags & SHM_RDONLY) == 0;
  return map_shared(segment->store, 0, core::layout::page_end(segment->size),
                    PROT_READ | (writes ? PROT_WRITE : 0), writes);
}

Result detach_segment(SystemCall& /*call*/, Address address) {
  const auto segment = std::ranges::find_if(keyed_objects(), [&](const KeyedObject& each) {
    return each.kind == segment_kind && core::address_of(bytes_of(each.store)) == address;
  });
  if (segment == keyed_objects().end() || !is_mapped(address)) return -EINVAL;
  mention_formatted("segment %d", segment->id());
  unmap_pages({address, address + core::layout::page_end(segment->size)});
  drop_unused_segments();
  return 0;
}

Result control_segment(SystemCall& /*call*/, int id, int command, shmid_ds* status) {
  KeyedObject* segment = segment_with_id(id);
  if (segment == nullptr) return -EINVAL;
  switch (command) {
    case IPC_RMID:
      segment->is_removed = true;
      segment->key = IPC_PRIVATE;
      return drop_unused_segments(), 0;
    case IPC_STAT:
      put(status, {});
      segment->describe(status->shm_perm);
      if (segment->is_removed) status->shm_perm.mode |= SHM_DEST;
      status->shm_segsz = segment->size;
      status->shm_cpid = segment->maker;
      status->shm_nattch = inode(segment->store).mappings;
      return 0;
    case IPC_SET:
      return segment->mode = get(status).shm_perm.mode & ACCESSPERMS, 0;
    case SHM_LOCK:
    case SHM_UNLOCK:
      return 0;
    default:
      refuse("calls shmctl with a command");
  }
}

/// The same for each name of a file, as long as that exists.
Result make_key(SystemCall& /*call*/, const char* path, int project) {
  const Result id = is_own_program(path) ? 0 : subject_of(AT_FDCWD, path, 0);
  return id < 0 ? id : id | 1U << 16U | (static_cast<unsigned>(project) & UINT8_MAX) << 24U;
}

}  // namespace

void bind_shared_segments(Calls& calls) {
  calls.add<get_segment>("shmget", SYS_shmget);
  calls.add<attach_segment>("shmat", SYS_shmat);
  calls.add<detach_segment>("shmdt", SYS_shmdt);
  calls.add<control_segment>("shmctl", SYS_shmctl);
  calls.add<make_key>("ftok", Calls::no_number);
}

}  // namespace rouse::posix::os
