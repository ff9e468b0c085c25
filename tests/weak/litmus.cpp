#include "program.hpp"

namespace weak {
namespace {

using Order = std::memory_order;
constexpr Order rlx = std::memory_order_relaxed;
constexpr Order acq = std::memory_order_acquire;
constexpr Order rel = std::memory_order_release;
constexpr Order acq_rel = std::memory_order_acq_rel;
constexpr Order sc = std::memory_order_seq_cst;
constexpr int x = 0;
constexpr int y = 1;

/// The orders of a test's stores and loads, and of a fence within each thread; a relaxed one does
/// nothing.
struct Form {
  const char* name;
  Order store;
  Order load;
  Order fence;
};
constexpr std::array<Form, 5> forms{{{"relaxed", rlx, rlx, rlx},
                                     {"release and acquire", rel, acq, rlx},
                                     {"acq_rel fences", rlx, rlx, acq_rel},
                                     {"seq_cst", sc, sc, rlx},
                                     {"seq_cst fences", rlx, rlx, sc}}};

/// The forms are in order of strength.
enum ForbiddenFrom : std::size_t { always = 0, release_and_acquire = 1, only_seq_cst = 3 };

}  // namespace

std::vector<Litmus> litmus_tests() {
  std::vector<Litmus> tests;
  for (std::size_t strength = 0; strength < forms.size(); ++strength) {
    const Form& form = forms[strength];
    const auto store = [&](int object, int value = 1) {
      return Instruction{Code::store, form.store, object, value};
    };
    const auto load = [&](int object) { return Instruction{Code::load, form.load, object}; };
    const Instruction fence{Code::fence, form.fence};
    const auto add = [&](const std::string& name, const std::array<Thread, most_threads>& threads,
                         const char* outcome, ForbiddenFrom forbidden, std::size_t combinations) {
      const bool is_allowed = strength < forbidden;
      tests.push_back({name + ", " + form.name,
                       {threads},
                       outcome,
                       is_allowed,
                       combinations - (is_allowed ? 0 : 1)});
    };
    add("SB", {{{store(x), fence, load(y)}, {store(y), fence, load(x)}}}, "0 0 - - 110",
        only_seq_cst, 4);
    add("MP", {{{store(x), fence, store(y)}, {load(y), fence, load(x)}}}, "- 10 - - 110",
        release_and_acquire, 4);
    add("LB", {{{load(x), fence, store(y)}, {load(y), fence, store(x)}}}, "1 1 - - 110", always, 4);
    add("IRIW", {{{store(x)}, {store(y)}, {load(x), fence, load(y)}, {load(y), fence, load(x)}}},
        "- - 10 10 110", only_seq_cst, 16);
    add("2+2W", {{{store(x), fence, store(y, 2)}, {store(y), fence, store(x, 2)}}}, "- - - - 110",
        only_seq_cst, 4);
    add("WRC", {{{store(x)}, {load(x), fence, store(y)}, {load(y), fence, load(x)}}},
        "- 1 10 - 110", release_and_acquire, 8);
    add("RWC", {{{store(x)}, {load(x), fence, load(y)}, {store(y), fence, load(x)}}},
        "- 10 0 - 110", only_seq_cst, 8);
    add("CoRR", {{{store(x)}, {load(x), fence, load(x)}}}, "- 10 - - 100", always, 4);
  }
  // The load may read the store before an update of the same value, and so acquire nothing.
  constexpr int z = 2;
  const Thread writer{{Code::store, rlx, y, 1}, {Code::add, rel, x, 0}, {Code::store, rlx, z, 1}};
  const Thread reader{{Code::load, rlx, z}, {Code::load, acq, x}, {Code::load, rlx, y}};
  tests.push_back({"MP past an idle update", {{writer, reader}}, "0 100 - - 011", true, 4});
  return tests;
}

}  // namespace weak
