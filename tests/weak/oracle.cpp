// A consistent graph has no cycle of program order and reads-from, and each of its prefixes is
// consistent. So all of them are reached by adding one instruction at a time, in every way.

#include "oracle.hpp"

#include <algorithm>

#include "axioms.hpp"

namespace weak {
namespace {

constexpr int variable = atomic_count;
constexpr int mutex = atomic_count + 1;

struct Execution {
  /// Sorted, so that equal graphs are equal.
  std::vector<Event> events;
  std::array<int, most_threads> next{};
  std::array<std::uint64_t, most_threads> values{no_values, no_values, no_values, no_values};

  [[nodiscard]] std::vector<Event> writes_to(int location) const {
    std::vector<Event> found;
    for (const Event& event : events) {
      if (event.kind == Event::write && event.location == location) found.push_back(event);
    }
    std::sort(found.begin(), found.end(),
              [](const Event& a, const Event& b) { return a.place < b.place; });
    return found;
  }

  void add(int thread, Event event, std::memory_order order) {
    const bool is_both = order == std::memory_order_acq_rel || order == std::memory_order_seq_cst;
    event.acquires = event.kind != Event::write && (is_both || order == std::memory_order_acquire ||
                                                    order == std::memory_order_consume);
    event.releases = event.kind != Event::read && (is_both || order == std::memory_order_release);
    event.is_seq_cst = order == std::memory_order_seq_cst;
    event.is_atomic = event.location != variable;
    event.thread = thread;
    for (Event& other : events) {
      if (other.thread == thread) ++event.index;
      if (event.kind == Event::write && other.location == event.location &&
          other.place >= event.place)
        ++other.place;
    }
    events.insert(std::upper_bound(events.begin(), events.end(), event), event);
  }
};

/// A mutex is an atomic that is taken by a compare-exchange which must succeed.
Instruction lowered(const Instruction& at) {
  switch (at.code) {
    case Code::read:
      return {Code::load, std::memory_order_relaxed, variable};
    case Code::write:
      return {Code::store, std::memory_order_relaxed, variable, at.value};
    case Code::lock:
      return {Code::lock, std::memory_order_acquire, mutex, 1, 0};
    case Code::unlock:
      return {Code::store, std::memory_order_release, mutex, 0};
    default:
      return at;
  }
}

bool must_match(const Instruction& at) { return at.code == Code::await || at.code == Code::lock; }

class Oracle {
 public:
  explicit Oracle(const Program& program) : program_(program) {}

  Answer run() {
    Execution first;
    for (int location = 0; location <= mutex; ++location)
      first.events.push_back({.location = location});
    extend(first);
    return answer_;
  }

 private:
  void extend(const Execution& execution) {
    if (!seen_.insert(execution.events).second) return;
    const Judgement judgement = judge(execution.events);
    if (!judgement.is_consistent) return;
    answer_.may_race |= judgement.has_race;
    bool has_ended = true;
    bool can_go_on = false;
    for (int thread = 0; thread < most_threads; ++thread) {
      if (execution.next[thread] >= program_.threads[thread].size) continue;
      has_ended = false;
      const Instruction at = lowered(program_.threads[thread].code[execution.next[thread]]);
      const std::vector<Event> writes = execution.writes_to(at.object);
      can_go_on |= !must_match(at) || writes.back().value == at.expected;
      for (const Event& met : writes) {
        if (!must_match(at) || met.value == at.expected) extend(after(execution, thread, at, met));
      }
    }
    if (has_ended) answer_.outcomes.insert(outcome_of(execution));
    answer_.may_hang |= !has_ended && !can_go_on;
  }

  /// The instruction reads `met`, or writes straight after it, or both.
  static Execution after(Execution execution, int thread, const Instruction& at, const Event& met) {
    ++execution.next[thread];
    const bool reads = at.code != Code::store && at.code != Code::fence;
    const bool fails = at.code == Code::compare_exchange && met.value != at.expected;
    if (at.code == Code::fence) execution.add(thread, {.kind = Event::fence}, at.order);
    if (reads) {
      execution.add(thread, {.kind = Event::read, .location = at.object, .place = met.place},
                    fails ? at.failure : at.order);
      if (!must_match(at))
        execution.values[thread] = with_value(execution.values[thread], met.value);
      if (at.guards_next && !must_match(at) && met.value == 0) ++execution.next[thread];
    }
    if (at.code != Code::load && at.code != Code::await && at.code != Code::fence && !fails) {
      execution.add(thread,
                    {.location = at.object,
                     .is_update = reads,
                     .value = at.value + (at.code == Code::add ? met.value : 0),
                     .place = met.place + 1},
                    at.order);
    }
    return execution;
  }

  static std::string outcome_of(const Execution& execution) {
    std::string text;
    for (const std::uint64_t values : execution.values) text += digits_of(values) + " ";
    std::uint64_t last = no_values;
    for (int location = 0; location < atomic_count; ++location)
      last = with_value(last, execution.writes_to(location).back().value);
    return text + digits_of(last);
  }

  const Program& program_;
  std::set<std::vector<Event>> seen_;
  Answer answer_;
};

}  // namespace

Answer enumerate(const Program& program) { return Oracle(program).run(); }

}  // namespace weak
