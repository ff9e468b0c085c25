// Programs that could show symmetry wrong. Each thread draws a ticket under a lock, so any thread
// can get any ticket, and the main thread may claim that a certain one does not.

#include <array>

#include "core/base/text.hpp"
#include "plan.hpp"

namespace generated {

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
  const int count = 2 + dice.below(2);
  const std::vector<std::pair<const char*, std::string>> gaps{
      {"{under_lock}", variety.under_lock},
      {"{afterwards}", variety.afterwards},
      {"{result}", variety.result},
      {"{claim}", variety.claim},
      {"{count}", std::to_string(count)},
      {"{thread}", std::to_string(dice.below(count))},
      {"{ticket}", std::to_string(dice.below(count))},
      {"{name}", name},
      {"@", name + "_"}};
  for (const auto& [gap, filling] : gaps) rouse::core::replace_all(text, gap, filling);
  return {text, variety.verdict};
}

}  // namespace generated
