// expect: ok
// Ten pairs of clerks; each pair shares one desk and its lock, so there are 1,024 distinct orders.
// main destroys the locks after every clerk has been joined, which adds no order.
#include <assert.h>
#include <pthread.h>
#include <stddef.h>

enum { DESKS = 10, CLERKS = 2 * DESKS };

static struct desk {
  pthread_mutex_t lock;
  int visits;
} desks[DESKS];

static struct clerk {
  struct desk* desk;
  int ticket;
} clerks[CLERKS];

static void* work(void* argument) {
  struct clerk* self = argument;
  pthread_mutex_lock(&self->desk->lock);
  self->ticket = ++self->desk->visits;
  pthread_mutex_unlock(&self->desk->lock);
  return NULL;
}

int main(void) {
  pthread_t threads[CLERKS];
  for (int i = 0; i < DESKS; ++i) pthread_mutex_init(&desks[i].lock, NULL);
  for (int i = 0; i < CLERKS; ++i) {
    clerks[i].desk = &desks[i % DESKS];
    pthread_create(&threads[i], NULL, work, &clerks[i]);
  }
  for (int i = 0; i < CLERKS; ++i) pthread_join(threads[i], NULL);
  for (int i = 0; i < DESKS; ++i) assert(clerks[i].ticket + clerks[i + DESKS].ticket == 3);
  for (int i = 0; i < DESKS; ++i) pthread_mutex_destroy(&desks[i].lock);
  return 0;
}
