// expect: ok
// flags: --arg -w --arg 2
// The number of workers comes from the command line, through getopt. They count under a lock.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int done;

static void* worker(void* unused) {
  pthread_mutex_lock(&lock);
  ++done;
  pthread_mutex_unlock(&lock);
  return unused;
}

int main(int argc, char** argv) {
  int workers = 1;
  for (int option; (option = getopt(argc, argv, "w:")) != -1;)
    if (option == 'w') workers = atoi(optarg);
  if (workers < 1 || workers > 4) return 2;
  pthread_t threads[4];
  for (int i = 0; i < workers; ++i) pthread_create(&threads[i], NULL, worker, NULL);
  for (int i = 0; i < workers; ++i) pthread_join(threads[i], NULL);
  assert(done == workers);
  return 0;
}
