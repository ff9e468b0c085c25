// expect: assertion
// stdin: 2 1
// The numbers of consumers and of items each come from standard input. `if` should be `while`.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t stocked = PTHREAD_COND_INITIALIZER;
static int stock, each;

static void* consumer(void* arg) {
  for (int i = 0; i < each; i++) {
    pthread_mutex_lock(&lock);
    if (stock == 0) pthread_cond_wait(&stocked, &lock);
    assert(stock > 0);
    stock--;
    pthread_mutex_unlock(&lock);
  }
  return arg;
}

int main(void) {
  int consumers;
  pthread_t threads[8];
  printf("consumers and items each: ");
  if (scanf("%d %d", &consumers, &each) != 2 || consumers > 8) return 0;
  for (int i = 0; i < consumers; i++) pthread_create(&threads[i], NULL, consumer, NULL);
  for (int i = 0; i < consumers * each; i++) {
    pthread_mutex_lock(&lock);
    stock++;
    pthread_cond_signal(&stocked);
    pthread_mutex_unlock(&lock);
  }
  for (int i = 0; i < consumers; i++) pthread_join(threads[i], NULL);
  return 0;
}
