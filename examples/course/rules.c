// Cars on the bridge all go one way, and each that enters also leaves.

#include <assert.h>
#include <string.h>

static int eastwards;
static int westwards;
static int crossings;

void rouse_on_line(const char* line) {
  const int change = strstr(line, " enters ") ? 1 : strstr(line, " leaves ") ? -1 : 0;
  *(strstr(line, "eastwards") ? &eastwards : &westwards) += change;
  crossings += change < 0;
  assert(eastwards == 0 || westwards == 0);
}

void rouse_on_exit(int status) {
  (void)status;
  assert(crossings == 4 && eastwards == 0 && westwards == 0);
}
