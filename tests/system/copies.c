#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <termios.h>
#include <unistd.h>

#include "sequence.h"

static unsigned kind_at(int descriptor) {
  struct statx status;
  return statx(descriptor, "", AT_EMPTY_PATH, STATX_TYPE, &status) == 0 ? status.stx_mode & S_IFMT
                                                                        : 0;
}

static void copy(int at, int other) {
  off_t from = below(12);
  off_t to = below(12);
  off_t* source = below(3) == 0 ? &from : NULL;
  off_t* target = below(3) == 0 ? &to : NULL;
  const long size = ONE_OF(1, 5, 40);
  if (below(2) == 0) {
    note(copy_file_range(at, source, other, target, size, 0), "copy %d %d %ld", at, other, size);
  } else if (kind_at(other) == S_IFREG && kind_at(at) == S_IFIFO) {
    note(splice(at, NULL, other, target, size, SPLICE_F_NONBLOCK), "splice %d %d %ld", at, other,
         size);
  } else if (kind_at(other) == S_IFIFO && kind_at(at) == S_IFREG) {
    // A pipe shares the file's pages, so it needs a file that does not change afterwards.
    const int fixed = memfd_create("fixed", 0);
    note(pwrite(fixed, "lasting text", 12, 0), "pwrite");
    note(splice(fixed, source, other, NULL, size, SPLICE_F_NONBLOCK), "splice to %d %ld", other,
         size);
    close(fixed);
  } else if (kind_at(other) == S_IFIFO && kind_at(at) != 0) {
    note(splice(at, source, other, NULL, size, SPLICE_F_NONBLOCK), "splice %d %d %ld", at, other,
         size);
  }
  note(from * 100 + to, "their offsets");
}

static void look_at(int at, const char* path) {
  struct statx status;
  struct statvfs disk;
  struct termios terminal;
  if (note(statx(AT_FDCWD, path, 0, STATX_BASIC_STATS, &status), "statx %s", path) == 0)
    note((long)status.stx_size * 0200000 + status.stx_mode, "its size and mode");
  note(fstatvfs(at, &disk), "fstatvfs %d", at);
  note(tcgetattr(at, &terminal), "tcgetattr %d", at);
  note(sync_file_range(at, 0, below(3) - 1, 0), "sync_file_range %d", at);
  if (kind_at(at) != 0) note(fpathconf(at, _PC_PIPE_BUF), "fpathconf %d", at);
}

void use_copy(void) {
  static const char* const paths[] = {"fifo", "fifo", "one", "two"};
  const int at = any_descriptor();
  const int other = any_descriptor();
  const int which = below(4);
  const int flags = O_NONBLOCK | (int)ONE_OF(O_RDONLY, O_WRONLY, O_RDWR, O_RDWR);
  char text[] = "some more text";
  const struct iovec part = {text, 1 + below(12)};
  const long offset = ONE_OF(-1, -1, 3);
  switch (below(14)) {
    case 0:
    case 1:
    case 2:
    case 3:
      note(which < 2 ? mkfifo(paths[which], 0666) : mknod(paths[which], 0644, 0), "make %d", which);
      note(open(paths[which], flags), "open %d %o", which, flags);
      break;
    case 4:
      note(close_range(at, other, (int)ONE_OF(0, CLOSE_RANGE_CLOEXEC)), "close_range %d %d", at,
           other);
      break;
    case 5:
      note(pwritev2(at, &part, 1, offset, 0), "pwritev2 %d %ld", at, offset);
      break;
    case 6:
      note(sum_of(text, note(preadv2(at, &part, 1, offset, 0), "preadv2 %d %ld", at, offset)),
           "its bytes");
      break;
    case 7:
      look_at(at, paths[which]);
      break;
    default:
      copy(at, other);
  }
}
