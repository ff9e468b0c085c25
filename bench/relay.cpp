// ITEMS numbers pass through STAGES threads, with a mailbox for two between each and the next.

#include <array>
#include <cassert>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#ifndef STAGES
#define STAGES 3
#define ITEMS 4
#endif

namespace {

class Mailbox {
 public:
  void put(int number) {
    std::unique_lock held(lock_);
    while (numbers_.size() == 2) changed_.wait(held);
    numbers_.push_back(number);
    changed_.notify_one();
  }
  int take() {
    std::unique_lock held(lock_);
    while (numbers_.empty()) changed_.wait(held);
    const int number = numbers_.front();
    numbers_.pop_front();
    changed_.notify_one();
    return number;
  }

 private:
  std::mutex lock_;
  std::condition_variable changed_;
  std::deque<int> numbers_;
};

}  // namespace

int main() {
  std::array<Mailbox, STAGES + 1> boxes;
  std::array<std::jthread, STAGES + 1> threads;
  for (int stage = 0; stage <= STAGES; ++stage) {
    threads[stage] = std::jthread([&boxes, stage] {
      for (int i = 0; i < ITEMS; ++i)
        boxes[stage].put(stage == 0 ? i : 2 * boxes[stage - 1].take());
    });
  }
  for (int i = 0; i < ITEMS; ++i) {
    [[maybe_unused]] const int number = boxes.back().take();
    assert(number == i << STAGES);
  }
}
