#include "core/kernel/rules/choices.hpp"

#include "core/base/draws.hpp"
#include "core/kernel/kernel.hpp"
#include "core/kernel/lookahead.hpp"

namespace rouse::core {
namespace {

constexpr std::size_t most_outcomes = 8;
constexpr std::size_t most_stored_values = 6;
constexpr Word from_generator = -1;

/// The values that are tried for a random number. They spread over the 31 bits of its range, and
/// leave the remainders 1, 0, -1, 2, 3 and so on for every small divisor.
constexpr auto likely_draws = [] {
  using draws::common_multiple;
  using draws::multiples;
  std::array<Word, 24> values{multiples / 2 * common_multiple + 1, 0, draws::greatest};
  for (Word i = 3; i < std::ssize(values); ++i)
    values[i] = i * 227 % multiples * common_multiple + i - 1;
  return values;
}();

}  // namespace

bool Choices::pauses_before(ThreadId /*id*/, const Call& call) {
  // A loop of `choose` must not keep the other threads out for ever, nor must one that draws until
  // it gets a number that is never picked.
  constexpr unsigned values_per_step = 4;
  constexpr unsigned constants_per_step = 64;
  if (call.op != Op::draw) return call.op == Op::choose && values_chosen_ >= values_per_step;
  if (values_chosen_ >= 2) return true;
  return state_.slices.choices.draws_never_end != 0 && constants_drawn_ > 0 &&
         settings_.edition.has(Check::waits_by_behaviour) &&
         (constants_drawn_ >= constants_per_step || kernel_.rules<Threads>().keeps_going_round());
}

Answer Choices::perform(ThreadId id, const Call& call) {
  if (call.op == Op::draw) return draw(id, call);
  if (call.op == Op::fault) return fault(call);
  if (call.op == Op::may_fail) {
    kernel_.observations().may_have_failed = true;
    const bool must_fail = kernel_.weak_memory() != nullptr && kernel_.weak_memory()->must_fail();
    if (!must_fail && (state_.slices.choices.spurious_left == 0 || kernel_.choose(2) == 0))
      return 0;
    spend_spurious();
    return 1;
  }
  constexpr Word most_values = 1'000'000;
  if (call.object < 1 || call.object > most_values) {
    return kernel_.fail({Verdict::error, "{thread} calls choose({text}); it takes 1 to 1000000", id,
                         0, std::to_string(call.object)});
  }
  ++values_chosen_;
  return kernel_.choose(call.object);
}

Word Choices::fault(const Call& call) {
  if (call.has(abi::flag::continued)) return kernel_.choose(call.object);
  std::int16_t& left = state_.slices.choices.faults_left;
  if (left == 0 || !kernel_.chooser().strikes()) return 0;
  --left;
  return 1;
}

/// Returns a value for a random number, or `from_generator`. A generator's state would make every
/// state of an endless program new. So the real generator serves only in a program that ends, and
/// only for a number that is used for more than a sleep or a print.
Word Choices::draw(ThreadId id, const Call& call) {
  if (call.object == 0) return ++constants_drawn_, from_generator;
  Observations& observations = kernel_.observations();
  observations.has_seeded_draw |= call.other == 0;
  if (!std::exchange(observations.has_drawn, true))
    observations.assumptions.note(Assumption::random_numbers);
  if (!model_.looks_ahead()) return from_generator;
  observations.has_looked_ahead = true;
  if (kernel_.process().is_direct()) {
    objects_.invalidate();
    return from_generator;
  }
  if (const std::optional<Word> supplied = supply ? supply() : std::nullopt) {
    ++values_chosen_;
    return *supplied;
  }
  std::vector<Word> values = values_that_matter(id, call);
  if (values.empty()) return from_generator;
  if (!model_.rare_draws.empty()) add_rare_draws(id, values);
  if (values.size() == 1) return ++constants_drawn_, values.front();
  ++values_chosen_;
  const std::uint32_t choice = kernel_.choose(values.size());
  kernel_.tell(&Observer::on_draw, id, call, choice, values.size());
  return values[choice];
}

/// Returns one value for each distinct thing that the thread would do next, as far as the likely
/// draws show. Returns none if the real generator should serve.
std::vector<Word> Choices::values_that_matter(ThreadId id, const Call& call) {
  std::vector<Word> values;
  std::vector<Continuation> continuations;
  for (const Word value : likely_draws) {
    Continuation continuation = continuation_of(kernel_, id, value);
    // The first three values, which include the least and the greatest, have changed only the
    // length of a sleep. The number is taken to be a duration, and no more are tried.
    if (value == likely_draws[2] && continuations.size() == 1 &&
        continuation == continuations.front() &&
        continuation.last_nap != continuations.front().last_nap && model_.draws == Draws::narrow)
      break;
    if (std::ranges::find(continuations, continuation) != continuations.end()) continue;
    if (state_.slices.choices.draws_never_end == 0 &&
        (!values.empty() || !continuation.shows_or_sleeps))
      return {};
    values.push_back(value);
    continuations.push_back(std::move(continuation));
    // So many values have differed only in what is stored that the rest most likely would too.
    if (values.size() > most_outcomes && model_.draws == Draws::narrow &&
        std::ranges::all_of(continuations, [&](const Continuation& s) {
          return s.acts_like(continuations.front());
        }))
      break;
  }
  if (values.size() <= most_stored_values) return values;
  std::vector<Word> deciding;
  for (auto continuation = continuations.begin(); continuation != continuations.end();
       ++continuation) {
    if (std::none_of(continuations.begin(), continuation,
                     [&](const Continuation& s) { return s.acts_like(*continuation); }))
      deciding.push_back(values[continuation - continuations.begin()]);
  }
  kernel_.observations().has_narrowed_a_draw = true;
  // One value must do. It is picked by the place in the source, so that two draws whose results are
  // stored need not be equal.
  if (deciding.size() == 1) {
    const std::vector<CodePlace>& places = kernel_.symbols().places_at(call.object - 1);
    deciding = {
        values[places.empty() ? 0 : (places.back().line + places.back().column) % values.size()]};
  }
  const std::vector<Word>& tried =
      model_.draws == Draws::wide && deciding.size() < most_stored_values ? values : deciding;
  return {tried.begin(),
          tried.begin() + std::min<std::ptrdiff_t>(std::ssize(tried), most_outcomes)};
}

void Choices::add_rare_draws(ThreadId id, std::vector<Word>& values) {
  std::vector<Continuation> continuations;
  continuations.reserve(values.size());
  for (const Word value : values) continuations.push_back(continuation_of(kernel_, id, value));
  for (const Word value : model_.rare_draws) {
    Continuation continuation = continuation_of(kernel_, id, value);
    if (std::ranges::find(continuations, continuation) != continuations.end()) continue;
    values.push_back(value);
    continuations.push_back(std::move(continuation));
  }
}

void Choices::add_conflicts(ThreadId id, const Call& call, Action& action) {
  if (call.op != Op::may_fail && call.op != Op::fault) {
    action.is_simple = false;
  } else if (call.op == Op::fault || settings_.spurious_budget() != 0) {
    action.footprint.add(spurious_budget, Use::write);
    mark_unusual(id, action);
  }
}

}  // namespace rouse::core
