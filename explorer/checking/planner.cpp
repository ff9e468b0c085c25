#include "explorer/checking/planner.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

using core::Assumption;
using core::Draws;
using core::Ending;
using core::Model;
using core::Pass;
using core::Plan;
using core::Purpose;
using namespace std::chrono_literals;

constexpr core::Effort allowance_for_growing_states = 1500ms;
constexpr core::Effort allowance_for_second_search = 6s;
constexpr core::Effort least_allowance_for_c11 = 5s;
constexpr core::Effort allowance_for_spins = 2s;
constexpr core::Effort allowance_for_first_runs = 300ms;
/// What a proof gets to find the shortest way to a bug that the first runs have met.
constexpr core::Effort allowance_for_shortest = 5s;
/// What the proof of a large program gets before whole runs have their turn.
constexpr core::Effort allowance_for_shallow_bugs = 1s;
constexpr core::Effort allowance_for_whole_runs = 20s;
constexpr std::size_t most_rare_draws = 24;

bool has_passed(const Pass& pass) {
  return pass.ending == Ending::proved || pass.ending == Ending::no_bug_found;
}

void add_cuts(const Pass& pass, core::Ledger& ledger) {
  for (const core::Ledger::Entry& entry : pass.assumptions) {
    if (entry.assumption == Assumption::cut_search) ledger.add(entry);
  }
}

/// The passes under one memory model, and what they come to.
struct Round {
  std::vector<const Pass*> passes;
  /// The pass whose verdict stands so far.
  const Pass* standing = nullptr;
  /// What the other passes add to its assumptions.
  core::Ledger additions;

  void add(const Pass& pass) {
    passes.push_back(&pass);
    switch (pass.plan.purpose) {
      case Purpose::proof:
      case Purpose::rare_draws:
      case Purpose::timed_proof:
        standing = &pass;
        return;
      case Purpose::short_runs:
        if (pass.ending == Ending::error) standing = &pass;
        return;
      case Purpose::audit:
        additions.merge(pass.assumptions);
        if (pass.ending == Ending::error) standing = &pass;
        return;
      case Purpose::story:
        standing = &pass;
        return;
      // It either agrees or is refuted, and the answer is open until it has finished.
      case Purpose::long_text:
        if (pass.ending == Ending::proved) additions.merge(pass.assumptions);
        if (!pass.has_verdict()) standing = &pass;
        return;
      default:
        return add_second_search(pass);
    }
  }

 private:
  void add_second_search(const Pass& pass) {
    // It has shown the bug before it to be false too, or it would have met that one again.
    if (!pass.facts.rare_draws.empty()) {
      standing = &pass;
      return;
    }
    if (!pass.has_verdict()) {
      add_cuts(pass, additions);
      // A test's assertion that is only known to fail with sleeps of any length is no failure yet.
      if (pass.plan.purpose != Purpose::real_sleeps || !pass.plan.deadline) return;
      additions.note(Assumption::long_sleeps, standing->message);
      standing = &pass;
      return;
    }
    // A story's model has one variation of many, so a proof under it says little.
    if (standing->plan.purpose == Purpose::story && pass.ending != Ending::found) return;
    // An assertion may be a claim about time, which --early-timeouts is there to bound. No other
    // bug is made right by the lengths of sleeps.
    if (pass.plan.purpose == Purpose::real_sleeps && pass.ending != Ending::found) {
      if (standing->verdict != Verdict::assertion) return;
      additions.note(Assumption::long_sleeps, standing->message);
    }
    standing = &pass;
  }
};

void drop_last_round(std::vector<const Pass*>& passes) {
  while (passes.back()->plan.purpose != Purpose::proof) passes.pop_back();
  passes.pop_back();
}

/// What the passes so far come to.
struct Tally {
  explicit Tally(std::span<const Pass> passes) : spent(effort_of(passes)) {
    std::vector<const Pass*> valid;
    for (const Pass& pass : passes) {
      // It decides all or nothing.
      if (pass.plan.purpose == Purpose::cut_steps) continue;
      if (pass.ending != Ending::refuted) {
        valid.push_back(&pass);
        continue;
      }
      // A refuted pass counts as never made, so the same rules plan it again. So does the pass
      // whose machine it shared.
      may_free_sleeps = may_free_sleeps && pass.refuted != Assumption::untimed_sleeps;
      if (pass.refuted == Assumption::hidden_text) {
        may_hide_numerals = false;
        if (pass.plan.purpose == Purpose::long_text) drop_last_round(valid);
      }
      if (pass.plan.is_sequel() && pass.refuted == Assumption::loaded_code) valid.pop_back();
      // A schedule that the first runs have left to be told does not fit code that has grown.
      if (pass.refuted == Assumption::loaded_code && !valid.empty() &&
          valid.front()->plan.makes_whole_runs() && valid.front()->untold_bug)
        valid.clear();
    }
    for (const Pass* pass : valid) {
      const Purpose purpose = pass->plan.purpose;
      if (pass->plan.makes_whole_runs()) {
        (purpose == Purpose::first_runs ? first_runs : whole_runs) = latest_runs = pass;
        are_runs_last = true;
        continue;
      }
      // A proof that follows whole runs replaces the one that gave way to them, and so does the
      // story of their bug.
      has_told_runs =
          purpose == Purpose::story && (are_runs_last || !rounds.back().passes.back()->untold_bug);
      if (std::exchange(are_runs_last, false) || has_told_runs) rounds.clear();
      if (purpose == Purpose::proof || has_told_runs) rounds.emplace_back();
      rounds.back().add(*pass);
    }
  }

  [[nodiscard]] bool have_runs_failed() const {
    return latest_runs != nullptr && latest_runs->untold_bug;
  }

  std::vector<Round> rounds;
  core::Effort spent;
  bool may_free_sleeps = true;
  bool may_hide_numerals = true;
  const Pass* first_runs = nullptr;
  const Pass* whole_runs = nullptr;
  const Pass* latest_runs = nullptr;
  bool are_runs_last = false;
  bool has_told_runs = false;
};

class Planner {
 public:
  Planner(const Request& request, std::span<const Pass> passes)
      : request_(request), settings_(request.settings), tally_(passes) {}

  [[nodiscard]] std::optional<Plan> next() const {
    if (tally_.has_told_runs) return std::nullopt;
    std::optional<Plan> plan = tally_.are_runs_last    ? after_runs(*tally_.latest_runs)
                               : tally_.rounds.empty() ? opening()
                                                       : after_search(tally_.rounds.back());
    if (plan && !tally_.may_free_sleeps && plan->purpose != Purpose::story)
      plan->model.sleeps_are_free = false;
    if (plan && !tally_.may_hide_numerals) plan->model.numerals = core::Numerals::real;
    return plan;
  }

 private:
  [[nodiscard]] bool is_auto() const { return settings_.strategy == core::Strategy::automatic; }

  [[nodiscard]] Plan opening() const {
    if (!is_auto() || !request_.has_main) return first(share_of_proof());
    return {Purpose::first_runs, settings_.model(),
            std::min(allowance_for_first_runs,
                     settings_.limits.effort.value_or(core::Effort::max()) / 10)};
  }

  [[nodiscard]] std::optional<Plan> after_runs(const Pass& runs) const {
    const bool is_first = &runs == tally_.first_runs;
    if (runs.untold_bug) {
      const bool is_small = !runs.facts.is_large && runs.facts.most_threads <= core::crowd;
      if (is_first && is_small) return first(tally_.spent + allowance_for_shortest);
      return Plan{Purpose::story, *runs.untold_bug};
    }
    if (runs.ending == Ending::error || runs.ending == Ending::proved) return std::nullopt;
    if (is_first) return first(share_of_proof());
    const bool has_given_way = tally_.rounds.back().standing->ending == Ending::out_of_work;
    if (settings_.accepts_runs || !has_given_way || runs.facts.is_out_of_time ||
        !may_be_proved(runs.facts))
      return std::nullopt;
    return first(std::nullopt);
  }

  [[nodiscard]] std::optional<Plan> after_search(const Round& round) const {
    const Pass& standing = *round.standing;
    const bool is_untold = round.passes.back()->untold_bug.has_value();
    // The exact program has failed, whatever a proof makes of it.
    if (tally_.have_runs_failed() && !is_untold && standing.has_verdict() &&
        standing.ending != Ending::found && standing.verdict != tally_.latest_runs->verdict)
      return Plan{Purpose::story, *tally_.latest_runs->untold_bug};
    std::optional<Plan> plan = follow_up(round);
    if (!plan && tally_.rounds.size() == 1) plan = under_c11(standing);
    if (plan || standing.has_verdict() || tally_.rounds.size() > 1) return plan;
    if (tally_.have_runs_failed()) return Plan{Purpose::story, *tally_.latest_runs->untold_bug};
    const bool has_left_a_share = standing.plan.deadline && tally_.whole_runs == nullptr;
    return has_left_a_share && !standing.facts.is_out_of_time ? std::optional{whole_runs()}
                                                              : std::nullopt;
  }

  /// A search that keeps each step cannot go deeper than the depth limit.
  [[nodiscard]] bool may_be_proved(const core::PassFacts& runs) const {
    return runs.longest_run <= settings_.limits.depth && (runs.has_ended_a_run || runs.is_endless);
  }

  /// The deadline of the first proof, if whole runs are to have what it leaves.
  [[nodiscard]] std::optional<core::Effort> share_of_proof() const {
    const Pass* runs = tally_.first_runs;
    const bool is_large = runs != nullptr && runs->facts.is_large;
    const std::optional<core::Effort> budget = settings_.limits.effort;
    if (!is_auto() || (!is_large && !(settings_.accepts_runs && budget))) return std::nullopt;
    if (!budget) return tally_.spent + allowance_for_shallow_bugs;
    const bool is_hopeful =
        is_large && settings_.accepts_runs && runs->runs >= 4 && may_be_proved(runs->facts);
    return tally_.spent + *budget / (!is_large ? 2 : is_hopeful ? 4 : 40);
  }

  [[nodiscard]] Plan whole_runs() const {
    Plan plan{Purpose::whole_runs, settings_.model()};
    if (settings_.accepts_runs) return plan;
    // A proof that may yet finish is to wait for about forty runs.
    const Pass& runs = *tally_.first_runs;
    if (may_be_proved(runs.facts)) {
      plan.allowance =
          40 * runs.effort / std::max<std::int64_t>(static_cast<std::int64_t>(runs.runs), 1);
    } else if (!settings_.limits.is_bounded()) {
      plan.allowance = allowance_for_whole_runs;
    }
    if (plan.allowance) plan.allowance = std::min(*plan.allowance, allowance_for_whole_runs);
    if (const auto budget = settings_.limits.effort; budget && plan.allowance)
      plan.allowance = std::min(*plan.allowance, *budget / 2);
    return plan;
  }

  [[nodiscard]] Model abstract_model() const {
    Model model = settings_.model();
    const core::Strategy strategy = settings_.strategy;
    const bool remembers_states = strategy == core::Strategy::automatic ||
                                  strategy == core::Strategy::states ||
                                  strategy == core::Strategy::symbolic;
    if (!request_.has_main || !remembers_states) return model;
    if (model.variation.is_default()) model.draws = given_.draws.value_or(Draws::narrow);
    model.freezes_counters = given_.freezes_counters.value_or(true);
    model.hides_indices = given_.reduces.value_or(true) && settings_.symmetry;
    model.hides_clock = model.floats_clock = given_.hides_clock.value_or(model.looks_ahead());
    model.sleeps_are_free =
        given_.sleeps_are_free.value_or(model.early_timeouts != 0 && tally_.may_free_sleeps);
    return model;
  }

  [[nodiscard]] bool has_chosen_free_sleeps(const Model& model) const {
    return model.sleeps_are_free && !given_.sleeps_are_free;
  }

  /// With free sleeps a sleeping producer can outrun its consumer for ever, and with timed ones it
  /// may not.
  [[nodiscard]] Plan first(std::optional<core::Effort> deadline) const {
    Model model = abstract_model();
    // A large test may rely on its watchdog not to expire at once.
    if (settings_.accepts_runs && tally_.first_runs != nullptr &&
        tally_.first_runs->facts.is_large && given_.early_timeouts == Model{}.early_timeouts) {
      model.early_timeouts = 0;
      model.sleeps_are_free = given_.sleeps_are_free.value_or(false);
    }
    if (!has_chosen_free_sleeps(model)) return {.model = model, .deadline = deadline};
    return {Purpose::proof, model, allowance_for_growing_states, true, deadline};
  }

  /// A step under c11 costs ten times as much, which long runs cannot afford.
  [[nodiscard]] std::optional<Plan> under_c11(const Pass& in_order) const {
    if (request_.memory_model() != core::MemoryModel::automatic || !has_passed(in_order) ||
        !in_order.facts.uses_weak_orders || in_order.facts.is_large)
      return std::nullopt;
    Plan plan{Purpose::proof, abstract_model()};
    plan.model.is_weak = true;
    // Only a proof that kept free sleeps has shown that they suit the program.
    plan.model.sleeps_are_free =
        given_.sleeps_are_free.value_or(in_order.model_used().sleeps_are_free);
    if (!settings_.limits.is_bounded())
      plan.allowance = std::max(least_allowance_for_c11, tally_.spent);
    return plan;
  }

  [[nodiscard]] std::optional<Plan> follow_up(const Round& round) const {
    const Pass& last = *round.passes.back();
    if (last.untold_bug) return Plan{Purpose::story, *last.untold_bug};
    if (!last.facts.rare_draws.empty()) return with_rare_draws(last);
    const Pass& latest = last.plan.purpose == Purpose::story ? *round.passes.end()[-2] : last;
    for (auto purpose = static_cast<int>(latest.plan.purpose) + 1;
         purpose <= static_cast<int>(Purpose::audit); ++purpose) {
      if (auto plan = plan_for(static_cast<Purpose>(purpose), *round.standing)) return plan;
    }
    return std::nullopt;
  }

  static std::optional<Plan> with_rare_draws(const Pass& last) {
    Plan plan = last.plan;
    plan.purpose = Purpose::rare_draws;
    std::vector<std::int64_t>& numbers = plan.model.rare_draws;
    numbers.insert(numbers.end(), last.facts.rare_draws.begin(), last.facts.rare_draws.end());
    return numbers.size() <= most_rare_draws ? std::optional{plan} : std::nullopt;
  }

  /// The pass for this purpose, if the answer so far calls for it. A second search differs from the
  /// standing one in one choice, so that a change of verdict can be put down to that.
  [[nodiscard]] std::optional<Plan> plan_for(Purpose purpose, const Pass& standing) const {
    const core::PassFacts& facts = standing.facts;
    const bool has_outgrown_free_sleeps =
        standing.ending == Ending::out_of_work && standing.plan.gives_way_only_to_growth &&
        tally_.spent < standing.plan.deadline.value_or(core::Effort::max());
    const bool rests_on_free_sleeps = has_chosen_free_sleeps(standing.model_used());
    Plan plan{purpose, standing.plan.model, allowance_for_second_search};
    Model& model = plan.model;
    const auto only_if = [&](bool applies) { return applies ? std::optional{plan} : std::nullopt; };

    switch (purpose) {
      // Working out which random numbers matter makes an endless program's runs slow. Plain short
      // runs find its shallow bugs.
      case Purpose::short_runs:
        plan.allowance.reset();
        model.hide_nothing();
        model.draws = Draws::sequence;
        return only_if(has_outgrown_free_sleeps && facts.is_endless && facts.has_drawn &&
                       is_auto() && !settings_.audit_runs && tally_.may_free_sleeps);
      case Purpose::timed_proof:
        plan.allowance.reset();
        plan.deadline = standing.plan.deadline;
        model.sleeps_are_free = false;
        return only_if(has_outgrown_free_sleeps);
      // Sleeps that keep threads apart can also make a search smaller.
      case Purpose::fewer_states:
        plan.deadline = standing.plan.deadline;
        model.sleeps_are_free = false;
        return only_if(standing.ending == Ending::incomplete && rests_on_free_sleeps &&
                       !facts.is_out_of_time);
      // A thread may seem stuck only because one value stood for many.
      case Purpose::wider_draws:
        model.draws = Draws::wide;
        return only_if(facts.has_found_cycle && facts.has_narrowed_a_draw && !given_.draws);
      // Or a loop may wait for a number that was not among those tried. And without a seed, a
      // program that ends gets only one sequence.
      case Purpose::real_draws:
        model.draws = Draws::sequence;
        return only_if(facts.has_looked_ahead && !given_.draws &&
                       (standing.verdict == Verdict::livelock ||
                        (standing.ending == Ending::found && !facts.is_endless &&
                         standing.assumptions.has(Assumption::unseeded_sequence))));
      // A race is one however long the sleeps take.
      case Purpose::real_sleeps:
        if (standing.verdict == Verdict::assertion && settings_.accepts_runs &&
            !tally_.have_runs_failed())
          plan.deadline = standing.plan.deadline;
        model.sleeps_are_free = false;
        return only_if(standing.ending == Ending::found && rests_on_free_sleeps &&
                       standing.verdict != Verdict::data_race &&
                       standing.verdict != Verdict::use_after_free);
      // A proof or a cycle may be due to text that never grows. Any other bug has had real values.
      case Purpose::long_text:
        plan.allowance = model.is_weak && !standing.plan.gives_way_only_to_growth
                             ? standing.plan.allowance
                             : std::nullopt;
        plan.deadline = standing.plan.deadline;
        plan.expects_cycle = facts.has_found_cycle;
        model.numerals = core::Numerals::longest;
        return only_if(facts.has_kept_numerals && tally_.may_hide_numerals &&
                       (standing.ending == Ending::proved || facts.has_found_cycle));
      // Under c11 after sc, the first audit has varied all that a second one would.
      case Purpose::audit:
        plan.allowance.reset();
        model.sleeps_are_free = false;
        model.hide_nothing();
        model.draws = Draws::sequence;
        return only_if(standing.ending == Ending::proved && is_auto() &&
                       settings_.audit_runs.value_or(tally_.rounds.size() == 1 ? 1 : 0) > 0);
      default:
        return std::nullopt;
    }
  }

  const Request& request_;
  const core::Settings& settings_;
  const core::ModelChoices& given_ = settings_.given;
  Tally tally_;
};

core::Ledger assumptions_of(const Round& round) {
  core::Ledger ledger = round.standing->assumptions;
  ledger.merge(round.additions);
  return ledger;
}

bool has_found_spin(std::span<const Pass> passes) {
  return !passes.empty() && passes.back().plan.purpose == Purpose::cut_steps &&
         passes.back().ending == Ending::found;
}

std::optional<Plan> after_step_limit(const core::Settings& settings, std::span<const Pass> passes) {
  const auto cuts_steps = [](const Pass& pass) { return pass.plan.model.cuts_long_steps; };
  if (passes.empty() || passes.back().ending != Ending::error ||
      !passes.back().facts.has_reached_step_limit ||
      settings.strategy != core::Strategy::automatic || std::ranges::any_of(passes, cuts_steps))
    return std::nullopt;
  Plan plan{Purpose::cut_steps, settings.model(), allowance_for_spins};
  plan.model.cuts_long_steps = true;
  return plan;
}

}  // namespace

std::optional<Plan> next_pass(const Request& request, std::span<const Pass> passes) {
  if (has_found_spin(passes)) return std::nullopt;
  if (std::optional<Plan> plan = after_step_limit(request.settings, passes)) return plan;
  return Planner(request, passes).next();
}

Answer answer_of(std::span<const Pass> passes) {
  if (has_found_spin(passes)) return {passes.size() - 1, {}};
  const Tally tally(passes);
  if (tally.are_runs_last) {
    core::Ledger ledger = tally.latest_runs->assumptions;
    if (tally.latest_runs->ending == Ending::error) ledger.keep_only_gaps();
    if (!tally.rounds.empty()) {
      add_cuts(*tally.rounds.back().standing, ledger);
      ledger.merge(tally.rounds.back().additions);
    }
    return {static_cast<std::size_t>(tally.latest_runs - passes.data()), ledger};
  }
  const Round& first = tally.rounds.front();
  const Round& last = tally.rounds.back();
  const Pass* standing = first.standing;
  core::Ledger ledger = assumptions_of(first);
  if (&last != &first) {
    ledger.erase(Assumption::weak_orders);
    if (last.standing->has_verdict()) {
      standing = last.standing;
      if (!has_passed(*standing)) ledger = {};
      // The runs under c11 include those of the first search, and their views show every race.
      ledger.erase(Assumption::hidden_races);
      ledger.merge(assumptions_of(last));
    } else {
      ledger.note(
          Assumption::weak_orders,
          ", since the search under c11 did not finish; --memory-model c11 gives it longer");
      add_cuts(*last.standing, ledger);
    }
  }
  // That no run reaches a goal is the one bug that takes a whole search to show.
  if ((standing->ending == Ending::found && standing->verdict != Verdict::unreached) ||
      standing->ending == Ending::error) {
    ledger.keep_only_gaps();
    // These speak of other runs than the one that is shown.
    for (const Assumption bound :
         {Assumption::early_timeouts, Assumption::long_sleeps, Assumption::counter_overflow,
          Assumption::hidden_text, Assumption::idle_threads})
      ledger.erase(bound);
  }
  // Its message says that already.
  if (standing->ending == Ending::incomplete) ledger.erase(Assumption::cut_search);
  return {static_cast<std::size_t>(standing - passes.data()), ledger};
}

}  // namespace rouse::explorer
