#include <algorithm>

#include "plan.hpp"

namespace generated {
namespace {

using Stretch = std::vector<Operation>;

class Planner {
 public:
  Planner(Dice& dice, bool is_cxx) : dice_(dice), is_cxx_(is_cxx) {}

  Plan make() {
    const int count = 2 + dice_.below(3);
    stretches_.resize(count);
    bool joins_all = true;
    for (int child = 1; child < count; ++child) joins_all = add_child(child) && joins_all;
    for (int i = dice_.below(3); i > 0; --i) add_handoff();
    for (int i = dice_.below(4); i > 0; --i) add_anywhere(any_thread(), idle_stretch());

    Plan plan{.keepsakes = style()};
    for (int i = 1 + dice_.below(2); i > 0; --i) {
      const auto sort = static_cast<Sort>(dice_.one_in(3) ? 0 : dice_.below(is_cxx_ ? 7 : 4));
      // A global object would be destroyed at exit, while threads may still run.
      const bool may_be_global = joins_all || sort < Sort::stream;
      const auto home = static_cast<Home>(may_be_global ? dice_.below(joins_all ? 3 : 2) : 1);
      plan.variables.push_back({sort, home});
      add_uses(static_cast<int>(plan.variables.size()) - 1, home);
    }
    for (const std::vector<Stretch>& thread : stretches_) {
      Stretch& all = plan.threads.emplace_back();
      for (const Stretch& stretch : thread) all.insert(all.end(), stretch.begin(), stretch.end());
    }
    return plan;
  }

 private:
  unsigned style() { return dice_.below(1U << 16U); }
  int any_thread() { return dice_.below(stretches_.size()); }

  std::size_t add_anywhere(int thread, const Stretch& stretch, std::size_t from = 0) {
    std::vector<Stretch>& all = stretches_[thread];
    const std::size_t at = from + dice_.below(all.size() - from + 1);
    all.insert(all.begin() + static_cast<std::ptrdiff_t>(at), stretch);
    return at;
  }

  /// Returns whether it is joined.
  bool add_child(int child) {
    const int parent = dice_.one_in(3) ? dice_.below(child) : 0;
    Stretch start{{Act::spawn, child}};
    if (dice_.one_in(3)) {
      const int lock = dice_.below(locks);
      start.insert(start.begin(), {Act::lock, lock});
      start.insert(start.begin() + 1 + dice_.below(2), {Act::unlock, lock});
    }
    const std::size_t at = add_anywhere(parent, start);
    const int fate = dice_.below(8);
    if (fate > 0) add_anywhere(parent, {{fate <= 2 ? Act::detach : Act::join, child}}, at + 1);
    return fate > 2;
  }

  void add_handoff() {
    const int semaphore = dice_.below(semaphores);
    add_anywhere(any_thread(), {{Act::post, semaphore}});
    add_anywhere(any_thread(), {{Act::wait, semaphore}});
  }

  Stretch idle_stretch() {
    const int lock = dice_.below(locks);
    return dice_.one_in(2) ? Stretch{{Act::scratch, 0, style()}}
                           : Stretch{{Act::lock, lock}, {Act::unlock, lock}};
  }

  Operation use(int variable, Home home) {
    const Act act = dice_.one_in(3)                         ? Act::read
                    : home == Home::heap && dice_.one_in(4) ? Act::renew
                                                            : Act::write;
    return {act, variable, style()};
  }

  void add_uses(int variable, Home home) {
    if (dice_.one_in(6)) {
      add_anywhere(any_thread(),
                   {use(variable, home), {Act::raise, variable, dice_.one_in(3) ? 1U : 0U}});
      add_anywhere(any_thread(),
                   {{Act::if_raised, variable, dice_.one_in(6) ? 1U : 0U}, use(variable, home)});
      return;
    }
    const bool is_guarded = dice_.one_in(2);
    for (int i = 2 + dice_.below(2); i > 0; --i) {
      const int lock = dice_.one_in(8) ? dice_.below(locks) : variable;
      add_anywhere(any_thread(),
                   is_guarded && !dice_.one_in(6)
                       ? Stretch{{Act::lock, lock}, use(variable, home), {Act::unlock, lock}}
                       : Stretch{use(variable, home)});
    }
  }

  Dice& dice_;
  bool is_cxx_;
  /// Nothing is put inside a stretch, so a thread never blocks while it holds a lock.
  std::vector<std::vector<Stretch>> stretches_;
};

}  // namespace

Plan make_plan(Dice& dice, bool is_cxx) { return Planner(dice, is_cxx).make(); }

}  // namespace generated
