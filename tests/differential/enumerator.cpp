// Every state of a program, and its fair cycles.

#include "enumerator.hpp"

#include <algorithm>
#include <functional>
#include <map>

namespace differential {
namespace {

constexpr std::size_t most_states = 2000;

struct Arc {
  std::size_t from;
  std::size_t to;
  unsigned able;
  unsigned ran;
  unsigned pickable;
  unsigned woken;
  unsigned hoping;
};

/// Kosaraju's algorithm: the arcs inside each strongly connected component.
std::map<std::size_t, std::vector<Arc>> components(const std::vector<Arc>& arcs) {
  std::map<std::size_t, std::vector<std::size_t>> forward;
  std::map<std::size_t, std::vector<std::size_t>> backward;
  for (const Arc& arc : arcs) {
    forward[arc.from].push_back(arc.to);
    backward[arc.to].push_back(arc.from);
  }
  std::set<std::size_t> seen;
  std::vector<std::size_t> finished;
  const std::function<void(std::size_t)> visit = [&](std::size_t node) {
    if (!seen.insert(node).second) return;
    for (const std::size_t next : forward[node]) visit(next);
    finished.push_back(node);
  };
  for (const Arc& arc : arcs) visit(arc.from);
  std::map<std::size_t, std::size_t> root_of;
  const std::function<void(std::size_t, std::size_t)> assign = [&](std::size_t node,
                                                                   std::size_t root) {
    if (!root_of.emplace(node, root).second) return;
    for (const std::size_t next : backward[node]) assign(next, root);
  };
  std::reverse(finished.begin(), finished.end());
  for (const std::size_t node : finished) assign(node, node);
  std::map<std::size_t, std::vector<Arc>> found;
  for (const Arc& arc : arcs) {
    if (root_of[arc.from] == root_of[arc.to]) found[root_of[arc.from]].push_back(arc);
  }
  return found;
}

bool has_fair_cycle(const std::vector<Arc>& arcs, bool is_weak) {
  for (auto& [root, inside] : components(arcs)) {
    unsigned always_able = ~0U;
    unsigned ran = 0;
    unsigned woken = 0;
    for (const Arc& arc : inside) {
      always_able &= arc.able;
      ran |= arc.ran;
      woken |= arc.woken;
    }
    const unsigned unfair_able = ~ran;
    const unsigned unfair_picks = ~woken;
    const auto is_unfair = [&](const Arc& arc) {
      return ((arc.able & unfair_able) | (arc.pickable & unfair_picks)) != 0;
    };
    if (is_weak ? (always_able & ~ran) == 0
                : std::erase_if(inside, is_unfair) == 0 || has_fair_cycle(inside, false))
      return true;
  }
  return false;
}

void judge_cycles(const Case& given, const std::vector<Arc>& arcs, Answer& answer) {
  const bool is_weak = given.rules.is_weakly_fair;
  if (!given.program.loops && has_fair_cycle(arcs, is_weak)) answer.bugs.insert("livelock");
  for (int id = 0; id < given.program.thread_count; ++id) {
    std::vector<Arc> hoping = arcs;
    std::erase_if(hoping, [&](const Arc& arc) { return (arc.hoping >> id & 1U) == 0; });
    if (has_fair_cycle(hoping, is_weak)) answer.bugs.insert("starvation");
  }
}

void judge_end(const Case& given, const NaiveState& state, Answer& answer) {
  std::string text;
  std::array<int, most_threads> seen{};
  for (int id = 0; id < most_threads; ++id) {
    const bool exists = id < given.program.thread_count;
    if (exists && state.threads[id].at != given.program.threads[id].size) {
      answer.bugs.insert("deadlock");
      return;
    }
    if (exists) seen[id] = state.threads[id].seen;
  }
  if (given.program.spawning != Spawning::one_by_one) std::sort(seen.begin(), seen.end());
  for (const int value : seen) text.append(std::to_string(value)).append(" ");
  answer.outcomes.insert(text + std::to_string(state.numbers[0] * 3 + state.numbers[1]));
}

unsigned hoping_in(const NaiveState& state) {
  unsigned hoping = 0;
  for (std::size_t id = 0; id < state.threads.size(); ++id)
    hoping |= state.threads[id].is_hoping ? 1U << id : 0;
  return hoping;
}

}  // namespace

std::optional<Answer> enumerate(const Case& given, Definition definition) {
  NaiveState initial;
  initial.threads.resize(given.program.thread_count);
  initial.numbers = {
      0, 0, 0, 0, given.program.permits, given.rules.spurious, given.rules.early_timeouts};
  std::map<NaiveState, std::size_t> numbers{{initial, 0}};
  std::vector<const NaiveState*> states{&numbers.begin()->first};
  std::vector<Arc> arcs;
  Answer answer;
  for (std::size_t from = 0; from < states.size(); ++from) {
    if (states.size() > most_states) return std::nullopt;
    const std::vector<NaiveStep> steps = naive_steps(given, *states[from], definition);
    unsigned able = 0;
    const unsigned hoping = hoping_in(*states[from]);
    bool can_go_on = false;
    for (const NaiveStep& step : steps) {
      can_go_on = can_go_on || step.thread >= 0;
      if (step.thread >= 0 && step.is_free) able |= 1U << step.thread;
    }
    if (!can_go_on) {
      judge_end(given, *states[from], answer);
      continue;
    }
    for (const NaiveStep& step : steps) {
      if (!step.failure.empty()) {
        answer.bugs.insert(step.failure);
        continue;
      }
      const auto [entry, is_new] = numbers.try_emplace(step.next, states.size());
      if (is_new) states.push_back(&entry->first);
      const unsigned ran = step.thread >= 0 ? 1U << step.thread : 0;
      // Without loops, the only cycles are a spinner's steps that change nothing.
      if (entry->second == from || given.program.loops) {
        arcs.push_back({from, entry->second, able, ran, step.pickable, step.woken,
                        step.reaches ? hoping & ~ran : hoping});
      }
    }
  }
  judge_cycles(given, arcs, answer);
  return answer;
}

}  // namespace differential
