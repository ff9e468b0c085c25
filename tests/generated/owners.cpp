// Programs that could show symmetry breaking wrong. Threads run one function on objects of their
// own, and now and then something treats one of them differently.

#include <array>

#include "core/base/text.hpp"
#include "plan.hpp"

namespace generated {

Sample make_owners(Dice& dice) {
  constexpr std::array alike{
      "own->ticket = ticket();",
      "{ std::lock_guard held(desk); own->next = first; first = own; }",
      "{ std::lock_guard held(desk); if (first) first = first->next; }",
      "{ Cell* seen = top.load(); do own->next = seen; while (!top.compare_exchange_strong(seen, "
      "own)); }",
      "top.store(own, std::memory_order_relaxed);",
      "top.store(own, std::memory_order_release);",
      "if (Cell* other = top.load(std::memory_order_relaxed)) own->seen = other->given;",
      "if (Cell* other = top.load(std::memory_order_acquire)) own->seen = other->given;",
      "{ std::lock_guard held(desk); assert(first != own || own->given == 7); }",
      "{ Cell* made = new Cell; std::lock_guard held(desk); delete std::exchange(spare, made); }",
      "if (ticket() == 0) top.store(own, std::memory_order_relaxed);",
      "printf(\"%ld\\n\", own->number); step();"};
  constexpr std::array unlike{
      "{ const int own_ticket = ticket(); assert(own_ticket > 0 || own != all[{last}]); }",
      "{ const int own_ticket = ticket(); assert(own_ticket > 0 || own->number != {last}); }",
      "{ std::lock_guard held(desk); assert(!first || first <= own); first = own; }",
      "if (ticket() == 0) all[{last}]->seen = 1; else own->seen = 2;",
      "if (ticket() == {last} && own->number == 0) loose = 1;",
      "{ std::lock_guard held(desk); if (!first) first = own; }"};
  constexpr std::array prologues{"", "", "", "", "if (own->number == 0) (void)loose;"};
  constexpr std::array claims{"true",
                              "true",
                              "first != all[{last}]",
                              "top != all[0]",
                              "all[{last}]->ticket != 0",
                              "all[0]->ticket + all[{last}]->ticket != 99"};
  constexpr std::array homes{
      "static Cell cells[{count}]; for (int i = 0; i < {count}; ++i) all[i] = &cells[i];",
      "Cell cells[{count}]; for (int i = 0; i < {count}; ++i) all[i] = &cells[i];",
      "for (Cell*& cell : all) cell = new Cell;"};
  const auto pick = [&](const auto& list) { return std::string(list[dice.below(list.size())]); };

  std::string work = pick(prologues);
  const bool reads_first = !work.empty();
  for (int left = 1 + dice.below(2); left > 0; --left)
    work += dice.one_in(5) ? pick(unlike) : pick(alike);
  if (reads_first)
    work += "{ std::lock_guard held(desk); if (++tickets == 1 && own != all[0]) loose = 1; }";
  const std::string prepare = "all[i]->given = 7;";
  const bool prepares_late = dice.one_in(3);
  std::string text =
      R"(struct Cell { Cell* next = nullptr; long ticket = -1, given = 0, seen = 0, number = 0; };
static Cell *all[{count}], *first, *spare;
static std::atomic<Cell*> top;
static volatile long loose;
)" + pick(homes) +
      "\nfor (int i = 0; i < {count}; ++i) { " + (dice.one_in(2) ? "all[i]->number = i; " : "") +
      (prepares_late ? "" : prepare) +
      R"( }
pthread_t threads[{count}];
for (int i = 0; i < {count}; ++i) { )" +
      (prepares_late ? prepare : "") + R"(
  pthread_create(&threads[i], nullptr, [](void* argument) -> void* {
    Cell* own = static_cast<Cell*>(argument);
    )" +
      work + R"(
    return nullptr;
  }, all[i]);
}
for (pthread_t thread : threads) pthread_join(thread, nullptr);
assert()" +
      pick(claims) + ");";
  const int count = 2 + dice.below(2);
  rouse::core::replace_all(text, "{count}", std::to_string(count));
  rouse::core::replace_all(text, "{last}", std::to_string(count - 1));
  return {text, as_without_reductions};
}

}  // namespace generated
