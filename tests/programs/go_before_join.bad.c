// expect: data-race|assertion
// Main lets the reader go just before it joins the writer, so the reader may find the table
// unfilled.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>

static sem_t started, go;
static int table;

static void* writer(void* arg) {
  table = 42;
  return arg;
}

static void* reader(void* arg) {
  sem_post(&started);
  sem_wait(&go);
  assert(table == 42);
  return arg;
}

int main(void) {
  pthread_t w, r;
  sem_init(&started, 0, 0);
  sem_init(&go, 0, 0);
  pthread_create(&r, NULL, reader, NULL);
  pthread_create(&w, NULL, writer, NULL);
  sem_wait(&started);
  sem_post(&go);
  pthread_join(w, NULL);
  pthread_join(r, NULL);
  return 0;
}
