// expect: ok
// A server starts a detached handler for each request. Each builds its reply in a buffer of its
// own.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t finished;
static long accepted;

static void* handle(void* request) {
  char reply[32];
  snprintf(reply, sizeof reply, "reply to %ld", (long)request);
  puts(reply);
  sem_post(&finished);
  return NULL;
}

int main(void) {
  sem_init(&finished, 0, 0);
  for (int i = 0; i < 2; i++) {
    pthread_mutex_lock(&lock);
    long request = ++accepted;
    pthread_mutex_unlock(&lock);
    pthread_t thread;
    pthread_create(&thread, NULL, handle, (void*)request);
    pthread_detach(thread);
  }
  for (int i = 0; i < 2; i++) sem_wait(&finished);
  return 0;
}
