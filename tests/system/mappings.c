#define _GNU_SOURCE
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sequence.h"

enum { PAGE = 4096, PAGES = 3 };

/// One mapping at a time, of which only the last pages are unmapped, since Linux may use them
/// again.
static char* mapping;
static long size;
static int file = -1;
static sigjmp_buf retreat;

static void on_fault(int number) { siglongjmp(retreat, number); }

/// The byte, or the negated signal.
static long touch(volatile char* place, bool writes) {
  const int number = sigsetjmp(retreat, 1);
  if (number != 0) return -number;
  return writes ? *place = (char)(1 + below(100)) : *place;
}

static int any_protection(void) {
  return (int)ONE_OF(PROT_NONE, PROT_READ, PROT_READ | PROT_WRITE, PROT_READ | PROT_WRITE);
}

void forget_mappings(void) {
  if (size > 0) munmap(mapping, size);
  size = 0;
  file = -1;
}

void use_mapping(void) {
  // Whether a private mapping sees its file change is not specified.
  static int flags;
  if (size == 0) {
    signal(SIGSEGV, on_fault);
    signal(SIGBUS, on_fault);
    if (file >= 0) close(file);
    file = open("mapped", O_CREAT | O_RDWR | O_TRUNC, 0600);
    note(pwrite(file, "mapped", 6, ONE_OF(0, PAGE, 2L * PAGE)), "pwrite");
    flags = (int)ONE_OF(MAP_SHARED, MAP_PRIVATE, MAP_SHARED | MAP_ANONYMOUS,
                        MAP_PRIVATE | MAP_ANONYMOUS);
    mapping = mmap(NULL, size = (long)PAGES * PAGE, any_protection(), flags, file, 0);
  }
  const long offset = (long)below((int)(size / PAGE)) * PAGE;
  const int choice = below(16);
  if (choice == 0) {
    note(munmap(mapping + offset, size - offset), "munmap %ld", offset);
    size = offset;
  } else if (choice == 1 && flags == MAP_SHARED) {
    note(ftruncate(file, ONE_OF(0, 2, PAGE + 2, 3L * PAGE)), "ftruncate");
  } else if (choice == 2) {
    note(madvise(mapping + offset, PAGE, MADV_DONTNEED), "madvise %ld", offset);
  } else if (choice < 6) {
    const long start = offset + ONE_OF(0, 0, 0, 1);
    note(mprotect(mapping + start, PAGE, any_protection()), "mprotect %ld", start);
  } else {
    note(touch(mapping + offset + 1, choice < 10), "touch %ld %d of %x", offset, choice < 10,
         flags);
  }
}
