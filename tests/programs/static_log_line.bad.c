// expect: data-race
// A logging function formats every thread's line in one static buffer.
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>

static void log_line(const char* format, ...) {
  static char line[64];
  va_list arguments;
  va_start(arguments, format);
  vsprintf(line, format, arguments);
  va_end(arguments);
  puts(line);
}

static void* work(void* name) {
  log_line("%s starts", (char*)name);
  return NULL;
}

int main(void) {
  pthread_t first, second;
  pthread_create(&first, NULL, work, "north");
  pthread_create(&second, NULL, work, "south");
  pthread_join(first, NULL);
  pthread_join(second, NULL);
  return 0;
}
