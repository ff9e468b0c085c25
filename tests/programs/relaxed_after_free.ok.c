// expect: ok
// The producer frees its scratch buffer, builds a message and publishes it with a release store.
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

struct message {
  int length;
  int kind;
};
static struct message* _Atomic mailbox;

static void* produce(void* arg) {
  char* scratch = malloc(8);
  int length = snprintf(scratch, 8, "%d", 42);
  free(scratch);
  struct message* message = malloc(sizeof *message);
  message->length = length;
  atomic_store_explicit(&mailbox, message, memory_order_release);
  return arg;
}

int main(void) {
  pthread_t producer;
  pthread_create(&producer, NULL, produce, NULL);
  struct message* message;
  while (!(message = atomic_load_explicit(&mailbox, memory_order_acquire))) sched_yield();
  int length = message->length;
  pthread_join(producer, NULL);
  free(message);
  return length == 2 ? 0 : 1;
}
