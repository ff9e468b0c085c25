// What every test of generated programs needs: many in one source, and the answer of each.

#include "plan.hpp"

namespace generated {

Sample make_sample(Dice& dice, const std::string& name, bool is_cxx) {
  if (is_cxx && dice.one_in(10)) return make_cxx_crowd(dice, name);
  if (dice.one_in(8)) return make_crowd(dice, name);
  for (;;) {
    const Plan plan = make_plan(dice, is_cxx);
    if (const std::optional<bool> races = has_race(plan))
      return {source_of(plan, name, is_cxx), *races ? "data-race" : "ok"};
  }
}

std::string name_in_batch(int index) { return "p" + std::to_string(index); }

std::string main_of_batch(int size) {
  std::string table;
  for (int index = 0; index < size; ++index) table += name_in_batch(index) + ", ";
  return "static int (*const programs[])(void) = {" + table +
         "};\nint main(int count, char **words) { return programs[atoi(words[1])](); }\n";
}

bool is_right(const std::string& verdict, const std::string& wanted) {
  // A race with a free is told as a use after it.
  return verdict == wanted || (verdict == "use-after-free" && wanted == "data-race");
}

}  // namespace generated
