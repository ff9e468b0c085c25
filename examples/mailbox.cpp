#include <condition_variable>
#include <mutex>
#include <queue>
#include <thread>

std::mutex mutex;
std::condition_variable arrived;
std::queue<int> letters;

void post(int letter) {
  const std::lock_guard lock(mutex);
  letters.push(letter);
  if (letters.size() == 1) arrived.notify_one();
}

void collect() {
  std::unique_lock lock(mutex);
  while (letters.empty()) arrived.wait(lock);
  letters.pop();
}

int main() {
  const std::jthread ann(collect);
  const std::jthread bob(collect);
  post(1);
  post(2);
}
