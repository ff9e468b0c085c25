// A graph of actors with bounded mailboxes. LEAVES sensors each send READINGS numbers to a filter
// of their own, each two filters feed an adder, and the adders feed one sink.

#include <array>
#include <cassert>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#ifndef LEAVES
#define LEAVES 4
#define READINGS 2
#endif

namespace {

class Mailbox {
 public:
  void send(int message) {
    std::unique_lock held(lock_);
    while (count_ == 2) has_room_.wait(held);
    messages_[count_++] = message;
    has_mail_.notify_one();
  }
  int receive() {
    std::unique_lock held(lock_);
    while (count_ == 0) has_mail_.wait(held);
    --count_;
    has_room_.notify_one();
    return std::exchange(messages_[0], std::exchange(messages_[1], 0));
  }

 private:
  std::mutex lock_;
  std::condition_variable has_mail_;
  std::condition_variable has_room_;
  std::array<int, 2> messages_{};
  int count_ = 0;
};

std::array<Mailbox, LEAVES> filters;
std::array<Mailbox, LEAVES / 2> adders;
Mailbox sink;

int sum_of(Mailbox& mailbox, int messages) {
  int sum = 0;
  while (messages-- > 0) sum += mailbox.receive();
  return sum;
}

}  // namespace

int main() {
  std::vector<std::thread> actors;
  actors.reserve(std::size_t{3} * LEAVES);
  for (int leaf = 0; leaf < LEAVES; ++leaf) {
    actors.emplace_back([leaf] {
      for (int reading = 1; reading <= READINGS; ++reading) filters[leaf].send(reading);
    });
    actors.emplace_back([leaf] {
      for (int left = READINGS; left > 0; --left)
        adders[leaf / 2].send(2 * filters[leaf].receive());
    });
  }
  for (Mailbox& adder : adders)
    actors.emplace_back([&adder] { sink.send(sum_of(adder, 2 * READINGS)); });
  [[maybe_unused]] const int total = sum_of(sink, LEAVES / 2);
  for (std::thread& actor : actors) actor.join();
  assert(total == LEAVES * READINGS * (READINGS + 1));
}
