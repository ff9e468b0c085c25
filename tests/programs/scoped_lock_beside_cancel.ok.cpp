// expect: ok
// The back-off inside std::lock is no livelock, in a program that could cancel a thread too.
#include <pthread.h>

#include <mutex>
#include <thread>

void give_up_on(pthread_t thread) { pthread_cancel(thread); }

int main() {
  std::mutex left;
  std::mutex right;
  const std::jthread other([&] { const std::scoped_lock both(left, right); });
  const std::scoped_lock both(right, left);
}
