// expect: ok
// The reader looks only at the front value while main fills the back one. An optimiser may load
// both and pick afterwards, but the program as written has no race.
#include <pthread.h>
#include <stddef.h>

int is_swapped, front, back, shown;

static void* show(void* unused) {
  shown = is_swapped ? back : front;
  return unused;
}

int main(void) {
  pthread_t reader;
  pthread_create(&reader, NULL, show, NULL);
  back = 7;
  pthread_join(reader, NULL);
  return shown;
}
