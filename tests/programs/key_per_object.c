// expect: ok
// Each parser has a thread key of its own and deletes it when it is closed. Only one key exists at
// a time, so creating one never fails.
#include <assert.h>
#include <pthread.h>

struct parser {
  pthread_key_t scratch;
};

static void open_parser(struct parser* parser) {
  const int error = pthread_key_create(&parser->scratch, NULL);
  assert(error == 0);
}

static void close_parser(struct parser* parser) { pthread_key_delete(parser->scratch); }

int main(void) {
  for (int line = 0; line < 200; ++line) {
    struct parser parser;
    open_parser(&parser);
    assert(pthread_getspecific(parser.scratch) == NULL);
    pthread_setspecific(parser.scratch, &line);
    close_parser(&parser);
  }
  return 0;
}
