// shm_open(3) and sem_open(3), whose objects are files in /dev/shm.

#include <semaphore.h>
#include <sys/mman.h>

#include <cstdio>
#include <cstring>

#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/memory/mappings.hpp"

namespace rouse::posix::os {
namespace {

using SharedPath = std::array<char, NAME_MAX + 16>;

/// Empty if it is no such name.
SharedPath shared_path(const char* prefix, const char* name) {
  SharedPath path{};
  name += std::strspn(name, "/");
  if (*name != '\0' && std::strchr(name, '/') == nullptr)
    std::snprintf(path.data(), path.size(), "/dev/shm/%s%s", prefix, name);
  return path;
}

long open_shared(const char* name, int flags, mode_t mode) {
  const SharedPath path = shared_path("", name);
  return path[0] == '\0' ? errno_status(EINVAL)
                         : open_path(path.data(), flags | O_NOFOLLOW | O_CLOEXEC, mode);
}

Result open_semaphore(SystemCall& /*call*/, const char* name, int flags, mode_t mode,
                      unsigned count) {
  const SharedPath path = shared_path("sem.", name);
  if (path[0] == '\0') return -EINVAL;
  const Place place = look_up(AT_FDCWD, path.data(), false);
  if (place.error != 0 || (place.inode == 0 && (flags & O_CREAT) == 0)) return place.unless_found();
  if (place.inode != 0 && (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL)) return -EEXIST;
  Result id = place.inode;
  if (id == 0) {
    id = count > SEM_VALUE_MAX ? -EINVAL : create(place, S_IFREG | (mode & ACCESSPERMS));
    if (id < 0) return id;
    resize(id, sizeof(sem_t));
    // Both the C library's and the model's begin with the count.
    const std::array<Address, 2> words{count, mark_of_sharing};
    core::processor::move_bytes(bytes_of(id), words.data(), sizeof words);
  } else if (const Result error = inode(id).allows(R_OK | W_OK) ? bring_in(id) : -EACCES) {
    return error;
  }
  return map_shared(id, 0, page_size, PROT_READ | PROT_WRITE, true);
}

Result close_semaphore(SystemCall& /*call*/, Address semaphore) {
  if (!core::layout::file_contents.contains(semaphore) || !is_mapped(semaphore)) return -EINVAL;
  unmap_pages({semaphore, semaphore + page_size});
  return 0;
}

}  // namespace

void bind_named_objects(Calls& calls) {
  calls.wrap("shm_open", open_shared);
  calls.wrap(
      "shm_unlink", +[](const char* name) { return remove_file(shared_path("", name).data()); });
  calls.add<open_semaphore>("sem_open", Calls::no_number);
  calls.wrap(
      "sem_open", +[](const char* name, int flags, mode_t mode, unsigned count) {
        const bool creates = (flags & O_CREAT) != 0;
        return std::max(
            Entry<open_semaphore>::call(name, flags, creates ? mode : 0, creates ? count : 0), 0L);
      });
  calls.add<close_semaphore>("sem_close", Calls::no_number);
  calls.wrap(
      "sem_unlink",
      +[](const char* name) { return remove_file(shared_path("sem.", name).data()); });
}

}  // namespace rouse::posix::os
