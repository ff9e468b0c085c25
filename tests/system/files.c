#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sequence.h"

/// None leads out of the working folder, whatever links there are.
static const char* any_path(void) {
  static const char* const paths[] = {"a",   "a",  "a",  "b",   "b",   "d",    "d",     "d/a",
                                      "d/e", "d/", "a/", "./b", "d/.", "link", "d/e/f", ""};
  return paths[below(sizeof paths / sizeof *paths)];
}

static void describe(const char* path) {
  struct stat status;
  if (note(below(2) == 0 ? stat(path, &status) : lstat(path, &status), "stat %s", path) != 0)
    return;
  note(status.st_mode, "its mode");
  if (!S_ISDIR(status.st_mode))
    note(status.st_size * 100 + (long)status.st_nlink, "its size and links");
}

static void list(const char* path) {
  DIR* folder = opendir(path);
  long sum = 0;
  for (const struct dirent* entry = NULL; folder != NULL && (entry = readdir(folder)) != NULL;)
    sum += sum_of(entry->d_name, (long)strlen(entry->d_name));
  note(folder != NULL ? sum + closedir(folder) : -1, "list %s", path);
}

static void lock(int at) {
  struct stat status;
  if (fstat(at, &status) != 0 || !S_ISREG(status.st_mode)) return;
  const int operation = (int)ONE_OF(LOCK_SH, LOCK_EX, LOCK_UN);
  note(flock(at, operation | LOCK_NB), "flock %d %d", at, operation);
  struct flock range = {(short)ONE_OF(F_RDLCK, F_WRLCK, F_UNLCK), SEEK_SET, 0, 0, 0};
  range.l_start = below(4);
  range.l_len = below(4);
  const int command = (int)ONE_OF(F_SETLK, F_OFD_SETLK, F_OFD_SETLK, F_GETLK);
  if (range.l_type != F_UNLCK || command != F_GETLK)
    note(fcntl(at, command, &range), "lock %d %d", at, command);
  note(range.l_type == F_UNLCK, "it is free");
}

static void use_path(const char* path, const char* other) {
  char text[16] = "";
  switch (below(10)) {
    case 0:
    case 1:
      note(mkdir(path, 0750), "mkdir %s", path);
      break;
    case 2:
      note(below(2) == 0 ? rmdir(path) : remove(path), "rmdir %s", path);
      break;
    case 3:
      note(unlink(path), "unlink %s", path);
      break;
    case 4:
    case 5:
      note(rename(path, other), "rename %s %s", path, other);
      break;
    case 6:
      note(link(path, other), "link %s %s", path, other);
      break;
    case 7:
      note(symlink(path, "link"), "symlink %s", path);
      note(readlink(other, text, sizeof text), "readlink %s", other);
      break;
    case 8:
      note(truncate(path, below(20)), "truncate %s", path);
      break;
    default:
      list(path);
  }
}

void use_file(void) {
  const int at = any_descriptor();
  const char* path = any_path();
  const char* other = any_path();
  const long access = ONE_OF(O_RDONLY, O_WRONLY, O_RDWR, O_RDWR);
  const int flags = (int)(access | ONE_OF(0, O_CREAT, O_CREAT, O_CREAT | O_EXCL, O_CREAT | O_TRUNC,
                                          O_CREAT | O_APPEND, O_DIRECTORY, O_NOFOLLOW));
  char text[16] = "some text";
  switch (below(12)) {
    case 0:
    case 1:
    case 2:
      note(open(path, flags, 0666), "open %s %o", path, flags);
      break;
    case 3:
      describe(path);
      break;
    case 4:
      note(pwrite(at, text, 5, below(9)), "pwrite %d", at);
      note(sum_of(text, note(pread(at, text, 9, below(9)), "pread %d", at)), "its bytes");
      break;
    case 5:
      note(ftruncate(at, below(20)), "ftruncate %d", at);
      break;
    case 6:
    case 7:
      lock(at);
      break;
    default:
      use_path(path, other);
  }
}
