// expect: ok
// A worker needs about 12 MiB of stack and is given 64 MiB.
#include <pthread.h>

static int descend(int levels) {
  volatile char frame[1024];
  frame[0] = 1;
  return levels == 0 ? 0 : descend(levels - 1) + frame[0];
}

static void* work(void* depth) {
  *(int*)depth = descend(*(int*)depth);
  return NULL;
}

int main(void) {
  int depth = 12000;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 64 << 20);
  pthread_t worker;
  pthread_create(&worker, &attributes, work, &depth);
  pthread_join(worker, NULL);
  return 0;
}
