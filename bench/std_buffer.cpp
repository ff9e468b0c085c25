// The bounded buffer of algorithms.cpp, with the standard library's threads and locks.

#include <cassert>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

namespace {

constexpr int pairs = 4;
constexpr int operations = 4;
constexpr int capacity = 2;

std::mutex lock;
std::condition_variable not_full;
std::condition_variable not_empty;
int count = 0;

void produce() {
  for (int i = 0; i < operations; ++i) {
    std::unique_lock held(lock);
    not_full.wait(held, [] { return count < capacity; });
    ++count;
    not_empty.notify_one();
  }
}

void consume() {
  for (int i = 0; i < operations; ++i) {
    std::unique_lock held(lock);
    not_empty.wait(held, [] { return count > 0; });
    --count;
    not_full.notify_one();
  }
}

}  // namespace

int main() {
  std::vector<std::thread> threads;
  for (int i = 0; i < pairs; ++i) {
    threads.emplace_back(produce);
    threads.emplace_back(consume);
  }
  for (std::thread& thread : threads) thread.join();
  assert(count == 0);
}
