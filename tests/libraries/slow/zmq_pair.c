// flags: -lzmq
// bug: assertion
// A message goes between two threads. With the bug, the reader does not wait for it.
#include <assert.h>
#include <pthread.h>
#include <zmq.h>

static void* speak(void* socket) {
  zmq_send(socket, "a", 1, 0);
  return NULL;
}

int main(int count, char** words) {
  (void)words;
  void* context = zmq_ctx_new();
  zmq_ctx_set(context, ZMQ_IO_THREADS, 0);
  void* ear = zmq_socket(context, ZMQ_PAIR);
  void* mouth = zmq_socket(context, ZMQ_PAIR);
  zmq_bind(ear, "inproc://talk");
  zmq_connect(mouth, "inproc://talk");
  pthread_t speaker;
  pthread_create(&speaker, NULL, speak, mouth);
  char letter = 0;
  zmq_recv(ear, &letter, 1, count > 1 ? ZMQ_DONTWAIT : 0);
  pthread_join(speaker, NULL);
  assert(letter == 'a');
}
