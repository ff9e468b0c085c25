// flock(2) and the record locks of fcntl(2). Those of F_SETLK belong to the process, and so keep
// none of its threads out; the others belong to an open file.

#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <limits>

#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

constexpr off_t end_of_any_file = std::numeric_limits<off_t>::max();

constexpr FileId owner_for(ProcessId process) { return most_files + process; }

struct FileLock {
  off_t begin;
  off_t end;
  InodeId inode;
  /// An open file, or `owner_for` a process.
  FileId owner;
  /// F_RDLCK, F_WRLCK or F_UNLCK.
  std::int16_t type;
  /// Locks of flock and record locks never conflict with each other.
  std::uint16_t is_flock;

  [[nodiscard]] bool meets(const FileLock& other) const {
    return inode == other.inode && is_flock == other.is_flock && begin < other.end &&
           other.begin < end;
  }
};

Table<FileLock, 1024>& file_locks() { return part<Table<FileLock, 1024>>(Part::locks); }

FileLock* obstacle_to(const FileLock& wanted) {
  return file_locks().find([&](const FileLock& held) {
    return held.meets(wanted) && held.owner != wanted.owner &&
           (held.type == F_WRLCK || wanted.type == F_WRLCK);
  });
}

/// A process's lock excludes none of its own threads, and so must order nothing between them.
const void* channel_of_locks(InodeId id, ProcessId process) {
  return core::pointer_to(place_of(Part::locks) + core::layout::mebibyte +
                          id * core::max_processes + process);
}

/// Whether the holder of a lock waits, perhaps by way of others, for one that the caller's process
/// holds.
bool would_deadlock(FileId holder) {
  for (size_t left = processes().size(); left > 0 && holder >= most_files; --left) {
    if (holder == owner_for(core::running_process)) return true;
    FileId next = 0;
    for_each_waiter([&](ThreadId id) {
      const Task& task = state().tasks[id];
      if (task.awaits_lock && owner_for(task.process) == holder)
        next = static_cast<FileId>(task.argument);
    });
    holder = next;
  }
  return false;
}

/// Takes the owner's locks off that range, and lets the waiters look again.
void unlock_range(const FileLock& range) {
  while (FileLock* own = file_locks().find([&](const FileLock& held) {
    return held.meets(range) && held.owner == range.owner;
  })) {
    FileLock before = *own;
    FileLock after = *own;
    file_locks().erase(own);
    before.end = range.begin;
    after.begin = range.end;
    for (const FileLock& rest : {before, after}) {
      if (rest.begin < rest.end) file_locks().add(rest, "1,024 locks on files");
    }
    release(&inode(range.inode).users);
    if (abilities.forks) release(channel_of_locks(range.inode, core::running_process));
    for_each_waiter([](ThreadId id) { state().tasks[id].awaits_lock = false; });
  }
}

Result set_lock(SystemCall& call, StoredFile& through, const FileLock& wanted, bool waits) {
  while (wanted.type != F_UNLCK && obstacle_to(wanted) != nullptr) {
    if (!waits) return -EAGAIN;
    const FileId holder = wanted.owner >= most_files ? obstacle_to(wanted)->owner : 0;
    if (would_deadlock(holder)) return -EDEADLK;
    own_task().awaits_lock = true;
    own_task().argument = holder;
    if (const Result error = call.wait_for(through, unblocked)) return error;
  }
  unlock_range(wanted);
  if (wanted.type == F_UNLCK) return 0;
  file_locks().add(wanted, "1,024 locks on files");
  if (wanted.owner < most_files) return acquire(&inode(wanted.inode).users), 0;
  for (ProcessId other = 0; other < processes().size(); ++other) {
    if (other != core::running_process) acquire(channel_of_locks(wanted.inode, other));
  }
  return 0;
}

Result lock_whole_file(SystemCall& call, int descriptor, int operation) {
  const int command = operation & ~LOCK_NB;
  if (command != LOCK_SH && command != LOCK_EX && command != LOCK_UN) return -EINVAL;
  const Held held(descriptor);
  auto* file = held.as<StoredFile>();
  if (!held) return -EBADF;
  if (file == nullptr) refuse("locks a descriptor that is no file");
  const FileLock wanted{0,
                        end_of_any_file,
                        file->inode_id,
                        file->id(),
                        static_cast<std::int16_t>(command == LOCK_SH   ? F_RDLCK
                                                  : command == LOCK_EX ? F_WRLCK
                                                                       : F_UNLCK),
                        1};
  // As in Linux, a lock that is converted is given up before the wait for the new one.
  if (wanted.type != F_UNLCK && obstacle_to(wanted) != nullptr) unlock_range(wanted);
  return set_lock(call, *file, wanted, (operation & LOCK_NB) == 0);
}

long lock_section(int descriptor, int command, off_t size) {
  struct flock request {
    static_cast<short>(command == F_ULOCK ? F_UNLCK : F_WRLCK), SEEK_CUR, 0, size, 0
  };
  if (command < F_ULOCK || command > F_TEST) return errno_status(EINVAL);
  const long result = control(descriptor,
                              command == F_TEST   ? F_GETLK
                              : command == F_LOCK ? F_SETLKW
                                                  : F_SETLK,
                              abi::word(&request));
  return result == 0 && command == F_TEST && request.l_type != F_UNLCK ? errno_status(EACCES)
                                                                       : result;
}

Result answer_test(const FileLock& wanted, struct flock* request) {
  if (wanted.type == F_UNLCK) return -EINVAL;
  const FileLock* held = obstacle_to(wanted);
  put(&request->l_type, held != nullptr ? held->type : short{F_UNLCK});
  if (held != nullptr)
    put(request, {held->type, SEEK_SET, held->begin,
                  held->end == end_of_any_file ? 0 : held->end - held->begin,
                  held->owner < most_files ? -1 : process_numbered(held->owner - most_files).id});
  return 0;
}

}  // namespace

Result control_lock(SystemCall& call, File& locked, int command, struct flock* request) {
  if (locked.kind != Kind::stored) refuse("locks a descriptor that is no file");
  auto& file = static_cast<StoredFile&>(locked);
  const struct flock given = get(request);
  const bool is_the_files =
      command == F_OFD_GETLK || command == F_OFD_SETLK || command == F_OFD_SETLKW;
  const off_t origin = given.l_whence == SEEK_CUR   ? file.position
                       : given.l_whence == SEEK_END ? static_cast<off_t>(inode(file.inode_id).size)
                                                    : 0;
  const off_t start = origin + given.l_start;
  const FileLock wanted{
      start + std::min<off_t>(given.l_len, 0),
      given.l_len == 0 ? end_of_any_file : start + std::max<off_t>(given.l_len, 0),
      file.inode_id,
      is_the_files ? file.id() : owner_for(core::running_process),
      given.l_type,
      0};
  if (wanted.begin < 0 || given.l_type < F_RDLCK || given.l_type > F_UNLCK ||
      given.l_whence > SEEK_END || (is_the_files && given.l_pid != 0))
    return -EINVAL;
  if (command == F_GETLK || command == F_OFD_GETLK) return answer_test(wanted, request);
  if ((wanted.type == F_RDLCK && !file.may_read()) || (wanted.type == F_WRLCK && !file.may_write()))
    return -EBADF;
  return set_lock(call, file, wanted, command == F_SETLKW || command == F_OFD_SETLKW);
}

void drop_process_locks(File& closed) {
  if (closed.kind == Kind::stored)
    unlock_range({0, end_of_any_file, static_cast<StoredFile&>(closed).inode_id,
                  owner_for(core::running_process), F_UNLCK, 0});
}

void drop_locks_of(const StoredFile& closed) {
  for (const std::uint16_t is_flock : {0, 1})
    unlock_range({0, end_of_any_file, closed.inode_id, closed.id(), F_UNLCK, is_flock});
}

void bind_file_locks(Calls& calls) {
  calls.add<lock_whole_file>("flock", SYS_flock);
  calls.wrap("lockf", lock_section);
}

}  // namespace rouse::posix::os
