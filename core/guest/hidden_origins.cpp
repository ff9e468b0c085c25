#include "core/guest/hidden_origins.hpp"

#include <algorithm>
#include <utility>

#include "core/platform/thread_storage.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {
namespace {

constexpr unsigned records_of_a_counter = 3;
/// A program that ends seldom reads the clock at more moments than this.
constexpr std::size_t most_real_readings = 100;
constexpr Word greatest_index = 4096;

}  // namespace

HiddenOrigins::HiddenOrigins() { is_watched = {}; }

HiddenOrigins::~HiddenOrigins() { translator::hide_values(nullptr); }

void HiddenOrigins::allow(Kinds kinds) {
  allowed_ = kinds;
  watch_own();
}

bool HiddenOrigins::is_in_use() const {
  return is_sampling_ || (allowed_.counters && !counters_.empty()) ||
         (allowed_.indices && hides_indices()) || (allowed_.clock && hides_time()) ||
         floats_clock() || hides_descriptors();
}

Word HiddenOrigins::hide_time() {
  periods[hidden::clock] = 1;
  return hidden::unknown_word(hidden::clock);
}

bool HiddenOrigins::note_time(Word now) {
  if (allowed_.floating_clock && clock_ == Clock::needed) readings_.insert(now);
  return wants_to_float();
}

bool HiddenOrigins::wants_to_float() const { return readings_.size() > most_real_readings; }

void HiddenOrigins::let_clock_float() {
  if (clock_ < Clock::floating) clock_ = Clock::floating;
  periods[hidden::clock] = clock_ == Clock::floating ? 1 : 0;
  readings_.clear();
}

void HiddenOrigins::watch_own() const {
  is_watched = {};
  for (const auto& [code, origin] : counters_) watch_of(code) |= allowed_.counters ? 1 : 0;
  for (const Address code : indices_) watch_of(code) |= allowed_.indices ? 1 : 0;
}

void HiddenOrigins::begin_sample() {
  is_sampling_ = true;
  results_seen_ = 0;
  is_watched.fill(1);
}

void HiddenOrigins::end_sample(bool is_cut) {
  is_sampling_ = false;
  for (const auto& [code, results] : std::exchange(results_, {})) {
    if (results.records >= records_of_a_counter && allowed_.counters &&
        (!is_cut || results.latest_record > results_seen_ / 2))
      suggested_counters_.insert(code);
    if (results.by_thread.size() > 1 && allowed_.indices && !needs_indices_)
      suggested_indices_.insert(code);
  }
  watch_own();
}

std::optional<hidden::Origin> HiddenOrigins::on_result(Address code, Use use, Word result) {
  if (std::abs(result) >= hidden::most_counted / 2) {
    if (is_sampling_) watch_of(code) = 0;
    return std::nullopt;
  }
  if (const auto counter = counters_.find(code); counter != counters_.end() && allowed_.counters)
    return counter->second;
  const bool is_spawned = running_slot != layout::slot_of_thread(0);
  if (indices_.contains(code) && allowed_.indices && is_spawned) return hidden::thread_index;
  if (is_sampling_ && !rejected_.contains(code)) note_result(code, use, result);
  return std::nullopt;
}

void HiddenOrigins::note_result(Address code, Use use, Word result) {
  Results& own = results_.try_emplace(code, Results{result, result}).first->second;
  ++results_seen_;
  if (use == Use::addition) {
    if (result >= own.least && result <= own.greatest) return;
    own = {std::min(own.least, result), std::max(own.greatest, result), own.records + 1,
           results_seen_};
    return;
  }
  // A thread fetches its number once, and no other has the same.
  const auto is_same = [&](const auto& other) { return other.second == result; };
  if (running_slot != layout::slot_of_thread(0) && result >= 0 && result < greatest_index &&
      std::ranges::none_of(own.by_thread, is_same) &&
      own.by_thread.try_emplace(running_slot, result).second)
    return;
  watch_of(code) = 0;
  results_.erase(code);
  suggested_indices_.erase(code);
  rejected_.insert(code);
}

bool HiddenOrigins::adopt_suggestions() {
  bool has_any = !suggested_indices_.empty();
  indices_.merge(std::exchange(suggested_indices_, {}));
  periods[hidden::thread_index] = hides_indices() ? 1 : 0;
  for (hidden::Origin origin = hidden::first_counter; origin < hidden::end_of_counters; ++origin) {
    if (periods[origin] != 0 || suggested_counters_.empty()) continue;
    counters_[suggested_counters_.extract(suggested_counters_.begin()).value()] = origin;
    periods[origin] = 1;
    has_any = true;
  }
  watch_own();
  return has_any;
}

void HiddenOrigins::note_use(hidden::Origin origin) {
  const std::uint32_t in_bytes = blurred_origins | written_origins;
  used_ |= origin != hidden::blurred ? 1U << origin : in_bytes != 0 ? in_bytes : ~0U;
}

/// A floor at least doubles, so that a limit which grows with the counter is soon given up.
void HiddenOrigins::on_limit(hidden::Origin origin, Word limit) {
  limits_[origin] = std::max<Word>(limit, 2 * floors[origin] + 1);
}

void HiddenOrigins::adopt_refutations(bool is_endless) {
  for (hidden::Origin origin = 0; origin < hidden::blurred; ++origin) {
    if ((used_ >> origin & 1U) == 0 || periods[origin] == 0) continue;
    if (origin == hidden::clock && times.look_further_back()) continue;
    const unsigned factor = std::exchange(factors_[origin], 0);
    const Word limit = std::exchange(limits_[origin], 0);
    if (factor == 0 && is_endless && limit > 0 && limit < hidden::highest_floor) {
      floors[origin] = limit;
      continue;
    }
    periods[origin] *= factor;
    floors[origin] = factor != 0 ? std::max(floors[origin], periods[origin]) : 0;
    if (factor == 0) drop(origin);
  }
  if (wants_to_float()) let_clock_float();
  used_ = calculated_origins = blurred_origins = written_origins = 0;
  has_kept_numerals = false;
  watch_own();
}

void HiddenOrigins::drop(hidden::Origin origin) {
  if (origin == hidden::clock) clock_ = clock_ == Clock::unused ? Clock::needed : Clock::real;
  needs_indices_ |= origin == hidden::thread_index;
  if (needs_indices_) indices_.clear();
  const auto counter =
      std::ranges::find_if(counters_, [&](auto own) { return own.second == origin; });
  if (counter == counters_.end()) return;
  rejected_.insert(counter->first);
  counters_.erase(counter);
}

std::vector<Address> HiddenOrigins::counters(bool only_growing) const {
  std::vector<Address> sites;
  for (const auto& [code, origin] : counters_) {
    if (!only_growing || (calculated_origins >> origin & 1U) != 0) sites.push_back(code);
  }
  return sites;
}

}  // namespace rouse::core
