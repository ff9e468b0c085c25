// A hash table with a lock for each of STRIPES stripes. Each of THREADS threads counts WORDS words
// of a text, and neighbours' shares overlap.

#include <array>
#include <cassert>
#include <mutex>
#include <thread>
#include <vector>

#ifndef THREADS
#define THREADS 6
#define WORDS 6
#endif
#ifndef STRIPES
#define STRIPES 8
#endif

namespace {

class CountingTable {
 public:
  void add(int key) {
    Stripe& stripe = stripes_[key % STRIPES];
    const std::lock_guard held(stripe.lock);
    ++entry_of(stripe, key).count;
  }
  int count_of(int key) {
    Stripe& stripe = stripes_[key % STRIPES];
    const std::lock_guard held(stripe.lock);
    return entry_of(stripe, key).count;
  }

 private:
  struct Entry {
    int key = -1;
    int count = 0;
  };
  struct Stripe {
    std::mutex lock;
    std::array<Entry, 8> entries;
  };

  static Entry& entry_of(Stripe& stripe, int key) {
    Entry* entry = stripe.entries.data();
    while (entry->key != key && entry->key != -1) ++entry;
    entry->key = key;
    return *entry;
  }

  std::array<Stripe, STRIPES> stripes_;
};

int word_at(int thread, int place) { return 2 * thread + place % 4; }

CountingTable table;

}  // namespace

int main() {
  std::vector<std::thread> threads;
  threads.reserve(THREADS);
  for (int thread = 0; thread < THREADS; ++thread) {
    threads.emplace_back([thread] {
      for (int place = 0; place < WORDS; ++place) table.add(word_at(thread, place));
    });
  }
  for (std::thread& thread : threads) thread.join();
  [[maybe_unused]] int total = 0;
  for (int key = 0; key <= word_at(THREADS - 1, 3); ++key) total += table.count_of(key);
  assert(total == THREADS * WORDS);
}
