// Programs that could show symmetry wrong. Each thread draws a ticket under a lock, so any thread
// can get any ticket, and the main thread may claim that a certain one does not.

#include <array>

#include "core/base/text.hpp"
#include "plan.hpp"

namespace generated {

namespace {

void fill(std::string& text, Dice& dice, const std::string& name,
          std::vector<std::pair<const char*, std::string>> gaps) {
  const int count = 2 + dice.below(2);
  gaps.insert(gaps.end(), {{"{count}", std::to_string(count)},
                           {"{thread}", std::to_string(dice.below(count))},
                           {"{ticket}", std::to_string(dice.below(count))},
                           {"{name}", name},
                           {"@", name + "_"}});
  for (const auto& [gap, filling] : gaps) rouse::core::replace_all(text, gap, filling);
}

}  // namespace

Sample make_crowd(Dice& dice, const std::string& name) {
  struct Variety {
    const char* under_lock;
    const char* afterwards;
    const char* result;
    const char* claim;
    const char* verdict;
  };
  constexpr std::array<Variety, 9> varieties{{
      {"", "", "0", "@next == {count}", "ok"},
      {"", "", "ticket + 1", "(long)results[{thread}] != {ticket} + 1", "assertion"},
      {"", "", "ticket + 1", "results[0] != results[1]", "ok"},
      {"if (ticket == {ticket}) @holder = pthread_self();", "", "0",
       "!pthread_equal(@holder, threads[{thread}])", "assertion"},
      {"", "@loose++;", "0", "1", "data-race"},
      {"", "if (ticket == {ticket}) @loose++;", "0", "@loose == 1", "ok"},
      {"", "@pass_on(ticket == {ticket}, __ATOMIC_RELAXED);", "0", "1", "data-race"},
      {"", "@pass_on(ticket == {ticket}, __ATOMIC_SEQ_CST);", "0", "1", "ok"},
      {"", "@overtake(ticket);", "0", "1", "data-race"},
  }};
  const Variety& variety = varieties[dice.below(varieties.size())];
  std::string text = R"(static pthread_mutex_t @lock = PTHREAD_MUTEX_INITIALIZER;
long @next, @loose, @finishers;
pthread_t @holder;
long *@block;
// The block takes the address of one that was freed in the same step.
static inline __attribute__((always_inline)) void @pass_on(int is_maker, int order) {
  if (is_maker) {
    void *volatile earlier = malloc(sizeof(long));
    free(earlier);
    long *block = (long *)malloc(sizeof(long));
    *block = 1;
    __atomic_store_n(&@block, block, order);
  } else {
    long *block = __atomic_load_n(&@block, order);
    assert(!block || *block == 1);
  }
}
// The first write leaves no mark on the state. A search that lets alike threads change places may
// therefore see one thread make both.
static inline __attribute__((always_inline)) void @overtake(long ticket) {
  pthread_mutex_lock(&@lock);
  long place = @finishers++;
  pthread_mutex_unlock(&@lock);
  if (ticket == 1 && place == 0) *(volatile long *)&@loose = 0;
  pthread_mutex_lock(&@lock);
  pthread_mutex_unlock(&@lock);
  if (place == 1) *(volatile long *)&@loose = 0;
}
static void *@work(void *unused) {
  pthread_mutex_lock(&@lock);
  long ticket = @next++;
  {under_lock}
  pthread_mutex_unlock(&@lock);
  {afterwards}
  return (void *)({result});
}
static int {name}(void) {
  pthread_t threads[{count}];
  void *results[{count}];
  for (int i = 0; i < {count}; i++) pthread_create(&threads[i], 0, @work, 0);
  for (int i = 0; i < {count}; i++) pthread_join(threads[i], &results[i]);
  assert({claim});
  return 0;
}
)";
  fill(text, dice, name,
       {{"{under_lock}", variety.under_lock},
        {"{afterwards}", variety.afterwards},
        {"{result}", variety.result},
        {"{claim}", variety.claim}});
  return {text, variety.verdict};
}

Sample make_cxx_crowd(Dice& dice, const std::string& name) {
  struct Variety {
    const char* captures;
    const char* own;
    const char* claim;
    const char* verdict;
  };
  constexpr std::array<Variety, 5> varieties{{
      {"", "1", "@holder == 1", "ok"},
      {"i", "i", "@holder != {thread}", "assertion"},
      {"text = std::string(1, 'a')", "text[0]", "@holder == 'a'", "ok"},
      {"text = std::string(1, 'a' + i)", "text[0]", "@holder != 'a' + {thread}", "assertion"},
      {"count = 0", "++count", "@holder == 1", "ok"},
  }};
  const Variety& variety = varieties[dice.below(varieties.size())];
  std::string text = R"(static std::mutex @lock;
static long @next, @holder;
static int {name}(void) {
  std::thread threads[{count}];
  for (int i = 0; i < {count}; i++) {
    threads[i] = std::thread([{captures}]() mutable {
      const std::lock_guard guard(@lock);
      if (@next++ == {ticket}) @holder = {own};
    });
  }
  for (std::thread& thread : threads) thread.join();
  assert({claim});
  return 0;
}
)";
  fill(text, dice, name,
       {{"{captures}", variety.captures}, {"{own}", variety.own}, {"{claim}", variety.claim}});
  return {text, variety.verdict};
}

}  // namespace generated
