// expect: assertion
// The reader takes an equal address for the same record. That is wrong only if the cleaner frees
// the first record between the writer's unlock and its next malloc.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int* current;

static void* write_records(void* unused) {
  for (int version = 1; version <= 2; version++) {
    int* record = malloc(sizeof *record);
    *record = version;
    pthread_mutex_lock(&lock);
    current = record;
    pthread_mutex_unlock(&lock);
  }
  return unused;
}

static void* clean(void* unused) {
  pthread_mutex_lock(&lock);
  free(current);
  current = NULL;
  pthread_mutex_unlock(&lock);
  return unused;
}

int main(void) {
  pthread_t writer;
  pthread_t cleaner;
  pthread_create(&writer, NULL, write_records, NULL);
  pthread_create(&cleaner, NULL, clean, NULL);
  pthread_mutex_lock(&lock);
  const int* seen = current;
  const int version = seen != NULL ? *seen : 0;
  pthread_mutex_unlock(&lock);
  pthread_mutex_lock(&lock);
  if (seen != NULL && seen == current) assert(*current == version);
  pthread_mutex_unlock(&lock);
  pthread_join(writer, NULL);
  pthread_join(cleaner, NULL);
  return 0;
}
