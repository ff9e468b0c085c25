// flags: -ltbb
// bug: assertion
// A letter goes through a blocking queue. With the bug, the reader only tries.
#include <oneapi/tbb/concurrent_queue.h>

#include <cassert>
#include <thread>

int main(int count, char** /*words*/) {
  tbb::concurrent_bounded_queue<int> mailbox;
  std::thread postman([&] { mailbox.push(7); });
  int letter = 0;
  if (count > 1) {
    mailbox.try_pop(letter);
  } else {
    mailbox.pop(letter);
  }
  postman.join();
  assert(letter == 7);
}
