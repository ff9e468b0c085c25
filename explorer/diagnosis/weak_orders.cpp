// Why a run under c11 is one that no interleaving gives.

#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

constexpr std::size_t most_told = 4;

std::string with_value(const std::string& value) { return value.empty() ? "" : " " + value; }

std::string why_it_could(const core::Reordering& late, const core::Reordering::Store& newer) {
  if (late.order == "seq_cst" && newer.order == "seq_cst")
    return "Both are seq_cst, but what leads from the one to the other is not.";
  return "It may, because " + late.thread +
         " has acquired nothing that was released with or after that " + newer.order +
         " store, and no seq_cst order binds the store to this " + late.order +
         (late.reads ? " load." : " one.");
}

/// The newest store that would have given a load another value, or else the newest of all.
const core::Reordering::Store& missed_store(const core::Reordering& late) {
  const auto other = std::find_if(late.stores.rbegin(), late.stores.rend(), [&](const auto& store) {
    return store.value != late.stores.front().value;
  });
  return late.reads && other != late.stores.rend() ? *other : late.stores.back();
}

/// A loop may miss the same store again and again.
std::vector<core::Reordering> without_repeats(const std::vector<core::Reordering>& all) {
  std::vector<core::Reordering> kept;
  std::set<std::tuple<std::string, int, std::size_t>> seen;
  for (const core::Reordering& late : all) {
    if (seen.emplace(late.thread, late.location.line, late.stores.back().step).second)
      kept.push_back(late);
  }
  return kept;
}

}  // namespace

void explain_weak_orders(core::Result& result) {
  const std::vector<core::Reordering> all = without_repeats(result.trace->reorderings);
  if (all.empty()) return;
  for (std::size_t i = all.size() - std::min(all.size(), most_told); i < all.size(); ++i) {
    const core::Reordering& late = all[i];
    const core::Reordering::Store& met = late.stores.front();
    const core::Reordering::Store& newer = missed_store(late);
    const bool is_same = late.reads && !met.value.empty() && newer.value == met.value;
    const std::string origin = met.thread.empty()
                                   ? "the first value"
                                   : "the store of step " + std::to_string(met.step + 1);
    const std::string deed = late.reads ? " reads" + with_value(met.value) + " from " + late.object
                                        : " stores to " + late.object;
    tell(result, late.reads ? ReasonKind::stale_read : ReasonKind::reordered_store,
         {"In step ", std::to_string(late.step + 1), " ", late.thread, deed, " (",
          core::describe(late.location), "), ",
          late.reads ? "which is " + origin + ", although "
                     : "and that is lost, because it takes effect before ",
          newer.thread, late.reads ? " stored" : " stores",
          is_same ? " the same value anew" : with_value(newer.value), " in step ",
          std::to_string(newer.step + 1), ". ", why_it_could(late, newer)},
         late.step);
  }
  tell(result, ReasonKind::fact,
       {"No interleaving gives this run: it needs an order weaker than seq_cst. ",
        result.trace->fits_x86
            ? "x86 can show it, since a store may wait in a buffer while later loads go ahead."
            : "An x86 processor would not show this run, but ARM, POWER or a compiler's reordering "
              "may."});
}

}  // namespace rouse::explorer
