// expect: crash|misuse|use-after-free
// A queue's first dummy node is a static object, and the first pop frees it like any other node.
#include <pthread.h>
#include <stdlib.h>

struct node {
  struct node* next;
  int value;
};
static struct node first_dummy;
static struct node *head = &first_dummy, *tail = &first_dummy;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void* push(void* arg) {
  struct node* node = calloc(1, sizeof *node);
  node->value = 7;
  pthread_mutex_lock(&lock);
  tail = tail->next = node;
  pthread_mutex_unlock(&lock);
  return arg;
}

static void* pop(void* arg) {
  pthread_mutex_lock(&lock);
  struct node* old = head;
  if (old->next) {
    head = old->next;
    free(old);
  }
  pthread_mutex_unlock(&lock);
  return arg;
}

int main(void) {
  pthread_t producer, consumer;
  pthread_create(&producer, NULL, push, NULL);
  pthread_create(&consumer, NULL, pop, NULL);
  pthread_join(producer, NULL);
  pthread_join(consumer, NULL);
  return 0;
}
