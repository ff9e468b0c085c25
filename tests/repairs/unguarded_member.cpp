// One method forgets the lock that the other takes.
#include <cstdio>
#include <mutex>
#include <thread>

class Counter {
 public:
  void add() {
    std::lock_guard<std::mutex> hold(mutex_);
    ++count_;
  }
  void reset() {
    count_ = 0;
    std::puts("reset");
  }

 private:
  std::mutex mutex_;
  int count_ = 0;
};

int main() {
  Counter counter;
  std::thread adder([&] { counter.add(); });
  counter.reset();
  adder.join();
}
