// Makes random sequences of system calls in the working folder, and prints their results. Given
// that transcript on standard input, it compares instead. Usage: sequences FIRST_SEED COUNT
// [compare]

#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sequence.h"

enum { FIRST_SEED_WITH_CHILD = 1000000 };

uint64_t random_state;
static bool compares;
static long seed;

int below(int bound) {
  random_state = random_state * 6364136223846793005U + 1442695040888963407U;
  return (int)(random_state >> 33U) % bound;
}

int any_descriptor(void) {
  const int span = below(4) == 0 ? HIGHEST_DESCRIPTOR - 2 : 4;
  return 3 + below(span);
}

long sum_of(const void* bytes, long count) {
  unsigned sum = 0;
  for (long i = 0; i < count; i += 1 + i / 64) sum = sum * 31 + ((const unsigned char*)bytes)[i];
  return sum % 10000;
}

static void print_or_compare(const char* line) {
  char expected[LONGEST_LINE] = "";
  if (!compares) {
    fputs(line, stdout);
  } else if (fgets(expected, sizeof expected, stdin) == NULL || strcmp(line, expected) != 0) {
    printf("Linux: %srouse: %s", expected, line);
    exit(1);
  }
}
void (*record)(const char* line) = print_or_compare;

long note(long result, const char* format, ...) {
  const int error = result == -1 ? errno : 0;
  char call[120];
  char line[LONGEST_LINE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(call, sizeof call, format, arguments);
  va_end(arguments);
  snprintf(line, sizeof line, "%ld: %s = %ld, errno %d\n", seed, call, result, error);
  record(line);
  return result;
}

static void take_step(void) {
  if (seed >= FIRST_SEED_WITH_CHILD) return use_child();
  const int theme = (int)(seed % 10);
  if (theme == 9) return use_conversion();
  if (theme == 8) return use_mapping();
  if (theme == 7) return below(3) == 0 ? use_descriptor() : use_copy();
  if (theme == 6) return use_signal();
  if (theme == 2) return use_stream();
  if (below(2) == 0) return below(4) == 0 && theme != 1 ? use_epoll() : use_descriptor();
  if (theme == 0) return use_pipe_or_counter();
  if (theme == 1) return use_file();
  use_socket(theme == 3 ? AF_UNIX : theme == 4 ? AF_INET : -AF_INET);
}

int main(int count, char** words) {
  assert(count >= 3);
  compares = count > 3;
  const long first = strtol(words[1], NULL, 10);
  signal(SIGPIPE, SIG_IGN);
  umask(022);
  for (seed = first; seed < first + strtol(words[2], NULL, 10); ++seed) {
    for (int descriptor = 3; descriptor < 100; ++descriptor) close(descriptor);
    char folder[32];
    snprintf(folder, sizeof folder, "%ld", seed);
    if (mkdir(folder, 0777) != 0 || chdir(folder) != 0) return 2;
    random_state = seed;
    forget_signals();
    for (int step = 0; step < 80; ++step) take_step();
    forget_child();
    forget_streams();
    forget_sockets();
    forget_mappings();
    if (chdir("..") != 0) return 2;
    sched_yield();
  }
  if (compares) assert(getchar() == EOF);
  return 0;
}
