// What the calls say of the one file system. It has no extended attributes.

#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "primitives/system/files/stored_file.hpp"

namespace rouse::posix::os {
namespace {

/// With no path it looks for the descriptor, which may be of any kind.
Result find_subject(SystemCall& /*call*/, int descriptor, const char* path, int flags) {
  if (descriptor != AT_FDCWD) return Held(descriptor) ? 0 : -EBADF;
  return path == nullptr ? -EFAULT : std::min<Result>(subject_of(descriptor, path, flags), 0);
}

Result use_attribute(SystemCall& call, int descriptor, const char* path, int flags) {
  const Result error = find_subject(call, descriptor, path, flags);
  return error != 0 ? error : -ENOTSUP;
}

/// A disk that is as large as all the files can be.
Result describe_disk(SystemCall& call, int descriptor, const char* path, struct statvfs* disk) {
  if (const Result error = find_subject(call, descriptor, path, 0)) return error;
  note_write(disk, sizeof *disk);
  clear(*disk);
  disk->f_bsize = disk->f_frsize = page_size;
  disk->f_blocks = disk->f_bfree = disk->f_bavail = core::layout::file_contents.size() / page_size;
  disk->f_namemax = NAME_MAX;
  return 0;
}

long path_setting(int descriptor, const char* path, int name) {
  constexpr long none = -1;
  constexpr std::array<std::pair<int, long>, 21> settings{{{_PC_LINK_MAX, 127},
                                                           {_PC_MAX_CANON, MAX_CANON},
                                                           {_PC_MAX_INPUT, MAX_INPUT},
                                                           {_PC_NAME_MAX, NAME_MAX},
                                                           {_PC_PATH_MAX, PATH_MAX},
                                                           {_PC_PIPE_BUF, PIPE_BUF},
                                                           {_PC_CHOWN_RESTRICTED, 1},
                                                           {_PC_NO_TRUNC, 1},
                                                           {_PC_VDISABLE, 0},
                                                           {_PC_SYNC_IO, none},
                                                           {_PC_ASYNC_IO, none},
                                                           {_PC_PRIO_IO, none},
                                                           {_PC_SOCK_MAXBUF, none},
                                                           {_PC_FILESIZEBITS, 32},
                                                           {_PC_REC_INCR_XFER_SIZE, none},
                                                           {_PC_REC_MAX_XFER_SIZE, none},
                                                           {_PC_REC_MIN_XFER_SIZE, page_size},
                                                           {_PC_REC_XFER_ALIGN, page_size},
                                                           {_PC_ALLOC_SIZE_MIN, page_size},
                                                           {_PC_SYMLINK_MAX, none},
                                                           {_PC_2_SYMLINKS, 1}}};
  for (const auto& [known, value] : settings) {
    if (known == name) return Entry<find_subject>::call(descriptor, path, 0) == 0 ? value : -1;
  }
  return errno_status(EINVAL);
}

}  // namespace

void bind_file_systems(Calls& calls) {
  using Path = const char*;
  calls.add<describe_disk>("statvfs", Calls::no_number);
  calls.wrap(
      "statvfs", +[](Path path, struct statvfs* disk) {
        return Entry<describe_disk>::call(AT_FDCWD, path, disk);
      });
  calls.wrap(
      "fstatvfs", +[](int descriptor, struct statvfs* disk) {
        return Entry<describe_disk>::call(descriptor, nullptr, disk);
      });
  calls.add<find_subject>("pathconf", Calls::no_number);
  calls.wrap(
      "pathconf", +[](Path path, int name) { return path_setting(AT_FDCWD, path, name); });
  calls.wrap(
      "fpathconf",
      +[](int descriptor, int name) { return path_setting(descriptor, nullptr, name); });
  calls.add<use_attribute>("getxattr", Calls::no_number);
  calls.library.add(
      {"getxattr", "setxattr", "listxattr", "removexattr"},
      +[](Path path) { return Entry<use_attribute>::call(AT_FDCWD, path, 0); });
  calls.library.add(
      {"lgetxattr", "lsetxattr", "llistxattr", "lremovexattr"},
      +[](Path path) { return Entry<use_attribute>::call(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW); });
  calls.library.add(
      {"fgetxattr", "fsetxattr", "flistxattr", "fremovexattr"},
      +[](int descriptor) { return Entry<use_attribute>::call(descriptor, nullptr, 0); });
}

}  // namespace rouse::posix::os
