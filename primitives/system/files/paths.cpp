// The calls that take a path and open nothing.

#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <utime.h>

#include <cstdio>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/files/power.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/processes/processes.hpp"

namespace rouse::posix::os {
namespace {

Result describe_path(SystemCall& call, int folder, const char* path, struct stat* status,
                     int flags) {
  if (path != nullptr && *path == '\0' && (flags & AT_EMPTY_PATH) != 0) {
    if (folder != AT_FDCWD) return describe_file(call, folder, status);
    path = ".";
  }
  const Result id = subject_of(folder, path, flags);
  if (id < 0) return id;
  note_write(status, sizeof *status);
  clear(*status);
  describe_inode(id, *status);
  return 0;
}

Result describe_fully(SystemCall& call, int folder, const char* path, int flags, unsigned mask,
                      struct statx* status) {
  constexpr int known = AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE;
  if ((flags & ~known) != 0 || (mask & STATX__RESERVED) != 0) return -EINVAL;
  struct stat plain {};
  if (const Result error = describe_path(call, folder, path, &plain, flags)) return error;
  note_write(status, sizeof *status);
  clear(*status);
  status->stx_mask = STATX_BASIC_STATS;
  status->stx_blksize = plain.st_blksize;
  status->stx_nlink = plain.st_nlink;
  status->stx_uid = plain.st_uid;
  status->stx_gid = plain.st_gid;
  status->stx_mode = plain.st_mode;
  status->stx_ino = plain.st_ino;
  status->stx_size = plain.st_size;
  status->stx_blocks = plain.st_blocks;
  status->stx_mtime.tv_sec = plain.st_mtim.tv_sec;
  status->stx_mtime.tv_nsec = plain.st_mtim.tv_nsec;
  status->stx_atime = status->stx_ctime = status->stx_mtime;
  status->stx_rdev_major = major(plain.st_rdev);
  status->stx_rdev_minor = minor(plain.st_rdev);
  status->stx_dev_major = major(plain.st_dev);
  status->stx_dev_minor = minor(plain.st_dev);
  return 0;
}

Result test_access(SystemCall& /*call*/, int folder, const char* path, int access, int flags) {
  if ((access & ~(R_OK | W_OK | X_OK)) != 0) return -EINVAL;
  const Result id = subject_of(folder, path, flags);
  return id < 0 ? id : inode(id).allows(access) ? 0 : -EACCES;
}

Result change_mode(SystemCall& /*call*/, int folder, const char* path, mode_t mode, int flags) {
  const Result id = (flags & ~AT_SYMLINK_NOFOLLOW) != 0 ? -EINVAL : subject_of(folder, path, flags);
  if (id < 0) return id;
  if (S_ISLNK(inode(id).mode)) return -EOPNOTSUPP;
  inode(id).mode = (inode(id).mode & S_IFMT) | (mode & ALLPERMS);
  return 0;
}

/// Only root may give a file away. The program is in no group but its own.
Result change_owner(SystemCall& /*call*/, int folder, const char* path, uid_t owner, gid_t group,
                    int flags) {
  const Result id = subject_of(folder, path, flags);
  if (id < 0) return id;
  Inode& file = inode(id);
  const uid_t owner_change = owner == ~uid_t{0} ? file.owner_change : owner ^ geteuid();
  const gid_t group_change = group == ~gid_t{0} ? file.group_change : group ^ getegid();
  if (geteuid() != 0 && (owner_change != 0 || group_change != 0)) return -EPERM;
  file.owner_change = owner_change;
  file.group_change = group_change;
  if (!file.is_folder()) file.mode &= ~(S_ISUID | ((file.mode & S_IXGRP) != 0 ? S_ISGID : 0));
  return 0;
}

/// Only the time of the last change is kept.
Result change_times(SystemCall& /*call*/, int folder, const char* path, const timespec* times,
                    int flags) {
  const Result id = subject_of(folder, path, flags);
  if (id < 0) return id;
  for (int i = 0; times != nullptr && i < 2; ++i) {
    const long part = get(&times[i]).tv_nsec;
    if (part != UTIME_NOW && part != UTIME_OMIT && (part < 0 || part >= billion)) return -EINVAL;
  }
  const long part = times != nullptr ? times[1].tv_nsec : UTIME_NOW;
  if (part != UTIME_OMIT) inode(id).modified = part == UTIME_NOW ? time_of_change() : times[1];
  return 0;
}

/// For the calls that count in microseconds.
long change_coarse_times(int folder, const char* path, const timeval* times, int flags) {
  std::array<timespec, 2> exact{};
  for (size_t i = 0; times != nullptr && i < exact.size(); ++i) {
    const timeval time = get(&times[i]);
    if (time.tv_usec < 0 || time.tv_usec >= billion / 1000) return errno_status(EINVAL);
    exact[i] = {time.tv_sec, time.tv_usec * 1000};
  }
  return Entry<change_times>::call(folder, path, times != nullptr ? exact.data() : nullptr, flags);
}

Result truncate_path(SystemCall& /*call*/, const char* path, off_t size) {
  const Result id = size < 0 ? -EINVAL : subject_of(AT_FDCWD, path, 0);
  if (id < 0) return id;
  if (!S_ISREG(inode(id).mode)) return inode(id).is_folder() ? -EISDIR : -EINVAL;
  return inode(id).allows(W_OK) ? resize(id, size) : -EACCES;
}

/// For a call that changes the entry itself, so that a slash at the end follows no link.
Place look_up_entry(int folder, const char* path) {
  if (path == nullptr) return {-EFAULT};
  SystemCall::mention(path);
  const std::string_view whole = path;
  const std::string_view bare =
      whole.substr(0, std::max<size_t>(whole.find_last_not_of('/') + 1, 1));
  Place place = look_up(folder, bare, false);
  place.ends_with_slash = bare.size() < whole.size();
  return place;
}

Result unless_vacant(const Place& place, bool is_for_folder) {
  if (place.inode != 0) return -EEXIST;
  return place.error != 0                          ? place.error
         : place.ends_with_slash && !is_for_folder ? -ENOENT
                                                   : unless_changeable(place);
}

Result make_folder_at(SystemCall& /*call*/, int folder, const char* path, mode_t mode) {
  const Place place = look_up_entry(folder, path);
  if (const Result error = unless_vacant(place, true)) return error;
  return create(place, S_IFDIR | (mode & ALLPERMS)), 0;
}

/// The program lacks the privilege to make a device.
Result make_node(SystemCall& /*call*/, int folder, const char* path, mode_t mode) {
  if ((mode & S_IFMT) == 0) mode |= S_IFREG;
  const bool is_device = S_ISCHR(mode) || S_ISBLK(mode);
  if (!is_device && !S_ISREG(mode) && !S_ISFIFO(mode) && !S_ISSOCK(mode))
    return S_ISDIR(mode) ? -EPERM : -EINVAL;
  const Place place = look_up_entry(folder, path);
  if (const Result error = unless_vacant(place, false)) return error;
  return is_device ? -EPERM : (create(place, mode & (S_IFMT | ALLPERMS)), 0);
}

Result change_root(SystemCall& /*call*/, const char* path) {
  const Result id = subject_of(AT_FDCWD, path, 0);
  return id < 0 ? id : inode(id).is_folder() ? -EPERM : -ENOTDIR;
}

Result make_symbolic_link(SystemCall& /*call*/, const char* target, int folder, const char* path) {
  const size_t size = std::strlen(target);
  const Place place = look_up_entry(folder, path);
  if (const Result error = size == 0 ? -ENOENT : unless_vacant(place, false)) return error;
  const Result id = create(place, S_IFLNK | ACCESSPERMS);
  resize(id, size);
  core::processor::move_bytes(bytes_of(id), target, size);
  return 0;
}

Result read_link(SystemCall& /*call*/, int folder, const char* path, char* text, size_t room) {
  const Result id = subject_of(folder, path, AT_SYMLINK_NOFOLLOW);
  if (const Result error = id < 0                                  ? id
                           : room == 0 || !S_ISLNK(inode(id).mode) ? -EINVAL
                                                                   : bring_in(id))
    return error;
  const iovec part{text, room};
  return static_cast<Result>(Transfer(&part, 1).receive(bytes_of(id), inode(id).size));
}

Result make_hard_link(SystemCall& /*call*/, int old_folder, const char* old_path, int folder,
                      const char* path, int flags) {
  const Result id = subject_of(
      old_folder, old_path,
      (flags & AT_EMPTY_PATH) | ((flags & AT_SYMLINK_FOLLOW) != 0 ? 0 : AT_SYMLINK_NOFOLLOW));
  if (id < 0) return id;
  const Place place = look_up_entry(folder, path);
  if (const Result error = unless_vacant(place, false)) return error;
  return inode(id).is_folder() ? -EPERM : (add_link(place, id), 0);
}

Result remove_at(SystemCall& /*call*/, int folder, const char* path, int flags) {
  const bool wants_folder = flags == AT_REMOVEDIR;
  if (flags != 0 && !wants_folder) return -EINVAL;
  const Place place = look_up_entry(folder, path);
  if (const Result error = place.unless_found()) return error;
  if (place.is_no_entry())
    return !wants_folder        ? -EISDIR
           : place.name.empty() ? -EBUSY
           : place.name == "."  ? -EINVAL
                                : -ENOTEMPTY;
  if (const Result error = unless_changeable(place)) return error;
  if (place.ends_with_slash && !inode(place.inode).is_folder()) return -ENOTDIR;
  if (inode(place.inode).is_folder() != wants_folder) return wants_folder ? -ENOTDIR : -EISDIR;
  if (wants_folder && !is_empty(place.inode)) return -ENOTEMPTY;
  remove_link(place);
  return 0;
}

bool lies_within(InodeId inner, InodeId folder) {
  while (inner != folder && inode(inner).parent != inner) inner = inode(inner).parent;
  return inner == folder;
}

Result unless_replaceable(const Place& from, const Place& to) {
  const bool moves_folder = inode(from.inode).is_folder();
  if (!moves_folder && (from.ends_with_slash || to.ends_with_slash)) return -ENOTDIR;
  if (moves_folder && lies_within(to.folder, from.inode)) return -EINVAL;
  if (to.inode == 0 || to.inode == from.inode) return 0;
  if (inode(to.inode).is_folder() && lies_within(from.folder, to.inode)) return -ENOTEMPTY;
  if (inode(to.inode).is_folder() != moves_folder) return moves_folder ? -ENOTDIR : -EISDIR;
  return moves_folder && !is_empty(to.inode) ? -ENOTEMPTY : 0;
}

Result rename_at(SystemCall& /*call*/, int old_folder, const char* old_path, int folder,
                 const char* path, unsigned flags) {
  if ((flags & ~RENAME_NOREPLACE) != 0) refuse("calls renameat2 with a flag");
  const Place from = look_up_entry(old_folder, old_path);
  const Place to = look_up_entry(folder, path);
  if (from.error != 0 || to.error != 0) return from.error != 0 ? from.error : to.error;
  if (from.is_no_entry() || to.is_no_entry()) return -EBUSY;
  if (from.inode == 0) return -ENOENT;
  if (to.inode != 0 && flags != 0) return -EEXIST;
  for (const Result error :
       {unless_replaceable(from, to), unless_changeable(from), unless_changeable(to)}) {
    if (error != 0) return error;
  }
  if (from.inode == to.inode) return 0;
  if (to.inode != 0) remove_link(to);
  add_link(to, from.inode);
  remove_link(from);
  note_renaming(to, from.inode, to.inode != 0 ? 3 : 2);
  return 0;
}

Result change_folder(SystemCall& /*call*/, int folder, const char* path) {
  const Result id = subject_of(folder, path, 0);
  if (id < 0 || !inode(id).is_folder()) return id < 0 ? id : -ENOTDIR;
  hold(id);
  const InodeId before = working_folder();
  own_process().working_folder = id;
  let_go(before);
  return 0;
}

Result resolve_path(SystemCall& /*call*/, const char* path, char* text, size_t room) {
  const Place place = look_up(AT_FDCWD, path, true);
  if (const Result error = place.unless_found()) return error;
  return inode(place.inode).is_folder() ? write_path(place.inode, "", {text, room})
                                        : write_path(place.folder, place.name, {text, room});
}

char* real_path(const char* path, char* text, size_t room) {
  char* result = text != nullptr ? text : static_cast<char*>(allocate(room));
  if (Entry<resolve_path>::call(path, result, room) >= 0) return result;
  if (text == nullptr) deallocate(result);
  return nullptr;
}

Result set_creation_mask(SystemCall& /*call*/, mode_t mask) {
  constexpr mode_t usual = S_IWGRP | S_IWOTH;
  return std::exchange(own_process().mask_change, (mask & ACCESSPERMS) ^ usual) ^ usual;
}

long remove_folder(const char* path) {
  return Entry<remove_at>::call(AT_FDCWD, path, AT_REMOVEDIR);
}

void bind_attributes(Calls& calls) {
  using Path = const char*;
  calls.add<change_mode>("chmod", Calls::no_number);
  // Only the C library's function takes flags.
  calls.wrap(
      "fchmodat", SYS_fchmodat, +[](int folder, Path path, mode_t mode) {
        return Entry<change_mode>::call(folder, path, mode, 0);
      });
  calls.wrap("fchmodat", Entry<change_mode>::call);
  calls.wrap(
      "lchmod", +[](Path path, mode_t mode) {
        return Entry<change_mode>::call(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW);
      });
  calls.wrap(
      "chmod", SYS_chmod,
      +[](Path path, mode_t mode) { return Entry<change_mode>::call(AT_FDCWD, path, mode, 0); });
  calls.wrap(
      "fchmod", SYS_fchmod, +[](int descriptor, mode_t mode) {
        return Entry<change_mode>::call(descriptor, nullptr, mode, 0);
      });
  calls.add<change_times>("utimensat", SYS_utimensat);
  calls.wrap(
      "futimens", +[](int descriptor, const timespec* times) {
        return Entry<change_times>::call(descriptor, nullptr, times, 0);
      });
  calls.wrap(
      "futimesat", +[](int folder, Path path, const timeval* times) {
        return change_coarse_times(folder, path, times, 0);
      });
  calls.wrap(
      "utimes", +[](Path path, const timeval* times) {
        return change_coarse_times(AT_FDCWD, path, times, 0);
      });
  calls.wrap(
      "lutimes", +[](Path path, const timeval* times) {
        return change_coarse_times(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW);
      });
  calls.wrap(
      "futimes", +[](int descriptor, const timeval* times) {
        return change_coarse_times(descriptor, nullptr, times, 0);
      });
  calls.wrap(
      "utime", +[](Path path, const utimbuf* given) {
        const utimbuf seconds = given != nullptr ? get(given) : utimbuf{};
        const std::array<timespec, 2> times{{{seconds.actime, 0}, {seconds.modtime, 0}}};
        return Entry<change_times>::call(AT_FDCWD, path, given != nullptr ? times.data() : nullptr,
                                         0);
      });
  calls.add<change_owner>("chown", SYS_fchownat);
  calls.wrap("fchownat", Entry<change_owner>::call);
  calls.wrap(
      "chown", +[](Path path, uid_t owner, gid_t group) {
        return Entry<change_owner>::call(AT_FDCWD, path, owner, group, 0);
      });
  calls.wrap(
      "lchown", +[](Path path, uid_t owner, gid_t group) {
        return Entry<change_owner>::call(AT_FDCWD, path, owner, group, AT_SYMLINK_NOFOLLOW);
      });
  calls.wrap(
      "fchown", SYS_fchown, +[](int descriptor, uid_t owner, gid_t group) {
        return Entry<change_owner>::call(descriptor, nullptr, owner, group, 0);
      });
}

void bind_changes(Calls& calls) {
  using Path = const char*;
  calls.add<make_folder_at>("mkdir", SYS_mkdirat);
  calls.wrap("mkdirat", Entry<make_folder_at>::call);
  calls.wrap("mkdir", SYS_mkdir, make_folder);
  calls.add<remove_at>("remove", SYS_unlinkat);
  calls.wrap("unlinkat", Entry<remove_at>::call);
  calls.wrap("unlink", SYS_unlink, remove_file);
  calls.wrap("rmdir", SYS_rmdir, remove_folder);
  calls.wrap(
      "remove", +[](Path path) {
        return remove_file(path) == 0 ? 0 : errno == EISDIR ? remove_folder(path) : -1;
      });
  calls.add<rename_at>("rename", SYS_renameat2);
  calls.wrap("renameat2", Entry<rename_at>::call);
  calls.wrap(
      "renameat", SYS_renameat, +[](int from, Path old, int to, Path path) {
        return Entry<rename_at>::call(from, old, to, path, 0);
      });
  calls.wrap(
      "rename", SYS_rename, +[](Path old, Path path) {
        return Entry<rename_at>::call(AT_FDCWD, old, AT_FDCWD, path, 0);
      });
  calls.add<make_hard_link>("link", SYS_linkat);
  calls.wrap("linkat", Entry<make_hard_link>::call);
  calls.wrap(
      "link", SYS_link, +[](Path old, Path path) {
        return Entry<make_hard_link>::call(AT_FDCWD, old, AT_FDCWD, path, 0);
      });
  calls.add<make_symbolic_link>("symlink", SYS_symlinkat);
  calls.wrap("symlinkat", Entry<make_symbolic_link>::call);
  calls.wrap(
      "symlink", SYS_symlink, +[](Path target, Path path) {
        return Entry<make_symbolic_link>::call(target, AT_FDCWD, path);
      });
  calls.add<make_node>("mknod", SYS_mknodat);
  calls.wrap("mknodat", Entry<make_node>::call);
  calls.wrap(
      "mknod",
      +[](Path path, mode_t mode) { return Entry<make_node>::call(AT_FDCWD, path, mode); });
  calls.wrap(
      "mkfifo", +[](Path path, mode_t mode) {
        return Entry<make_node>::call(AT_FDCWD, path, mode | S_IFIFO);
      });
  calls.wrap(
      "mkfifoat", +[](int folder, Path path, mode_t mode) {
        return Entry<make_node>::call(folder, path, mode | S_IFIFO);
      });
  calls.add<change_root>("chroot", SYS_chroot);
  calls.add<truncate_path>("truncate", SYS_truncate);
  calls.add<set_creation_mask>("umask", SYS_umask);
}

}  // namespace

Result subject_of(int folder, const char* path, int flags) {
  if (path != nullptr && (*path != '\0' || (flags & AT_EMPTY_PATH) == 0)) {
    const Place place = look_up(folder, path, (flags & AT_SYMLINK_NOFOLLOW) == 0);
    return place.unless_found() != 0 ? place.unless_found() : place.inode;
  }
  const Held held(folder);
  return held.as<StoredFile>() != nullptr ? held.as<StoredFile>()->inode_id : held.error(EINVAL);
}

long make_folder(const char* path, mode_t mode) {
  return Entry<make_folder_at>::call(AT_FDCWD, path, mode);
}
long change_working_folder(const char* path) { return Entry<change_folder>::call(AT_FDCWD, path); }
long remove_file(const char* path) { return Entry<remove_at>::call(AT_FDCWD, path, 0); }

/// Code that was built against a glibc before 2.33 has these names, and passes a version first.
static void bind_older_names(Calls& calls) {
  using Path = const char*;
  calls.wrap(
      "__xstat", +[](int, Path path, struct stat* status) {
        return Entry<describe_path>::call(AT_FDCWD, path, status, 0);
      });
  calls.wrap(
      "__lxstat", +[](int, Path path, struct stat* status) {
        return Entry<describe_path>::call(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
      });
  calls.wrap(
      "__fxstat", +[](int, int descriptor, struct stat* status) {
        return Entry<describe_path>::call(descriptor, "", status, AT_EMPTY_PATH);
      });
  calls.wrap(
      "__fxstatat", +[](int, int folder, Path path, struct stat* status, int flags) {
        return Entry<describe_path>::call(folder, path, status, flags);
      });
}

void bind_paths(Calls& calls) {
  using Path = const char*;
  bind_changes(calls);
  bind_attributes(calls);
  bind_older_names(calls);
  calls.add<describe_path>("stat", SYS_newfstatat);
  calls.wrap("fstatat", Entry<describe_path>::call);
  calls.wrap(
      "stat", SYS_stat, +[](Path path, struct stat* status) {
        return Entry<describe_path>::call(AT_FDCWD, path, status, 0);
      });
  calls.wrap(
      "lstat", SYS_lstat, +[](Path path, struct stat* status) {
        return Entry<describe_path>::call(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
      });
  calls.add<test_access>("access", SYS_faccessat2);
  calls.wrap("faccessat", Entry<test_access>::call);
  // The program's real and effective ids are the same.
  for (const char* name : {"access", "eaccess", "euidaccess"}) {
    calls.wrap(
        name, SYS_access,
        +[](Path path, int access) { return Entry<test_access>::call(AT_FDCWD, path, access, 0); });
  }
  calls.add<read_link>("readlink", SYS_readlinkat);
  calls.wrap("readlinkat", Entry<read_link>::call);
  calls.wrap(
      "readlink", SYS_readlink, +[](Path path, char* text, size_t room) {
        return Entry<read_link>::call(AT_FDCWD, path, text, room);
      });
  calls.add<change_folder>("chdir", Calls::no_number);
  calls.wrap("chdir", SYS_chdir, change_working_folder);
  calls.wrap(
      "fchdir", SYS_fchdir,
      +[](int descriptor) { return Entry<change_folder>::call(descriptor, nullptr); });
  calls.add<resolve_path>("realpath", Calls::no_number);
  calls.wrap(
      "realpath", +[](Path path, char* text) { return real_path(path, text, PATH_MAX); });
  calls.wrap(
      "canonicalize_file_name", +[](Path path) { return real_path(path, nullptr, PATH_MAX); });
  calls.wrap(
      "getcwd", +[](char* text, size_t room) {
        return real_path(".", text, text == nullptr && room == 0 ? PATH_MAX : room);
      });
  calls.add<describe_fully>("statx", SYS_statx);
}

}  // namespace rouse::posix::os
