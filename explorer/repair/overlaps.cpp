#include "explorer/repair/overlaps.hpp"

#include <algorithm>

namespace rouse::repair {
namespace {

constexpr std::size_t most_shared_places = 4;
constexpr int seeds_for_hidden_overlap = 3;

constexpr const char* overlap_probe =
    "{ static int rouse_together; "
    "if (__atomic_fetch_add(&rouse_together, 1, __ATOMIC_SEQ_CST) > 0) __builtin_abort(); "
    "__atomic_fetch_sub(&rouse_together, 1, __ATOMIC_SEQ_CST); }";

/// The counters that the statement raises or lowers, itself or in the functions that it calls.
Names counted_within(const Scene& scene, const Statement& outer, bool upwards, int depth = 2) {
  Names names;
  for (const Statement* statement : outer.all()) names.merge(counted_by(*statement, upwards));
  for (const Statement* body : scene.statements()) {
    if (depth > 0 && !body->name.empty() && outer.mentions({body->name}))
      names.merge(counted_within(scene, *body, upwards, depth - 1));
  }
  return names;
}

/// The variables that decide whether a thread waits or posts, such as a count of readers.
Names gate_names(const Scene& scene) {
  Names gates;
  for (const Operation& wait : scene.operations()) {
    if (wait.kind == Operation::Kind::wait) gates.merge(awaited_names(scene, wait));
  }
  for (const Statement* branch : scene.statements()) {
    if (branch->kind == Statement::Kind::branch && synchronises(*branch))
      gates.merge(branch->file->names_in(branch->head, branch->file->tokens.partner(branch->head)));
  }
  return gates;
}

/// Whether the failed assertion tests one of these counters, in this function or in one that it
/// calls. Too many threads were then inside.
bool is_overcrowded(const Scene& scene, const Statement& body, const Names& counters) {
  return scene.bug.verdict == Verdict::assertion &&
         std::ranges::any_of(scene.statements_at(scene.bug.location), [&](const Statement* failed) {
           return failed->mentions(counters) &&
                  (body.holds(*failed) || body.mentions({failed->body().name}));
         });
}

/// What a thread does after it has counted itself in at this statement, until it counts itself out.
Statements counted_section(const Scene& scene, const Statement& entry, const Names& gates) {
  Names raised = counted_within(scene, entry, true);
  std::erase_if(raised, [&](const std::string& name) { return !gates.contains(name); });
  if (raised.empty() || is_overcrowded(scene, entry.body(), raised)) return {};
  Statements section;
  for (const Statement* later : entry.later_siblings()) {
    if (std::ranges::any_of(counted_within(scene, *later, false),
                            [&](const std::string& name) { return raised.contains(name); }))
      return section;
    section.push_back(later);
  }
  return {};
}

/// Whether it is a read lock, one of an array of locks, or a semaphore with room for several.
bool admits_several(const Scene& scene, const Operation& lock) {
  if (lock.is_read_lock() || lock.key().find('[') != std::string::npos) return true;
  const Statement* set_up = lock.kind == Operation::Kind::take ? scene.set_up_of(lock) : nullptr;
  return set_up != nullptr && scene.is_used_as_lock(lock) &&
         !set_up->token(set_up->last - 2).is_one_of({"0", "1"});
}

Statements locked_section(const Operation& lock) {
  Statements section;
  for (const Statement* later : lock.statement->later_siblings()) {
    const Operation done = operation_of(*later);
    // Holding one of two forks is only a step on the way in.
    if (done.acquires() && done.member() == lock.member()) return {};
    if (done.releases() && done.member() == lock.member()) break;
    section.push_back(later);
  }
  return section;
}

bool changes_within(const Statement& outer, const Names& names) {
  return std::ranges::any_of(outer.all(), [&](auto* each) { return changes(*each, names); });
}

/// Whether the statement only reads, and reads something that another function writes while threads
/// run.
bool reads_shared_data(const Scene& scene, const Statement& reader) {
  Names names = reader.names();
  for (const Statement* each : reader.body().all()) names.erase(each->declared());
  return !changes_within(reader, names) &&
         std::ranges::any_of(scene.statements(), [&](const Statement* writer) {
           const bool sets_up = writer->body().name == "main" && held_at(*writer).empty();
           return &writer->body() != &reader.body() && !sets_up && changes(*writer, names);
         });
}

/// The statement of the section that best stands for its work. There is none if the section only
/// writes what the bug is about, since sharing it is then the bug.
const Statement* work_of(const Scene& scene, Statements section, const Names& broken) {
  const bool writes =
      std::erase_if(section, [&](auto* each) { return changes_within(*each, broken); }) > 0;
  std::erase_if(section, [&](const Statement* each) {
    return synchronises(*each) || each->kind == Statement::Kind::other ||
           (writes && (each->mentions(broken) || !reads_shared_data(scene, *each)));
  });
  const auto freest =
      std::ranges::min_element(section, {}, [](auto* each) { return held_at(*each).size(); });
  return freest == section.end() ? nullptr : *freest;
}

Statements twins_in(const Outline& file, const SharedPlace& place) {
  Statements twins;
  for (const Statement& statement : file.statements()) {
    if (statement.body().name == place.function && statement.text() == place.text)
      twins.push_back(&statement);
  }
  return twins;
}

std::vector<SharedPlace> shared_places(const Scene& scene) {
  const Names gates = gate_names(scene);
  Names broken = racing_names(scene);
  for (const Statement* failing : scene.statements_at(scene.bug.location)) {
    if (scene.bug.verdict == Verdict::assertion) broken.merge(failing->names());
  }
  Statements found;
  std::vector<SharedPlace> places;
  for (const Statement* entry : scene.statements()) {
    const Operation lock = operation_of(*entry);
    const Statement* work = work_of(scene,
                                    lock.acquires() && admits_several(scene, lock)
                                        ? locked_section(lock)
                                        : counted_section(scene, *entry, gates),
                                    broken);
    if (work == nullptr || std::ranges::count(found, work) > 0) continue;
    found.push_back(work);
    SharedPlace& place = places.emplace_back(
        SharedPlace{work->file->name, work->line(), work->body().name, work->text()});
    const Statements twins = twins_in(*work->file, place);
    place.twins_before = std::ranges::find(twins, work) - twins.begin();
    if (places.size() == most_shared_places) break;
  }
  return places;
}

}  // namespace

Overlaps::Overlaps(Texts original, const core::Result& bug, RunTrial run)
    : original_(std::move(original)),
      run_(std::move(run)),
      places_(shared_places(Scene(original_, bug))) {}

const SharedPlace* Overlaps::lost_in(const Texts& edited) {
  for (SharedPlace& place : places_) {
    if (!place.had_overlap.value_or(true) || overlaps_at(place, {edited}).value_or(true)) continue;
    if (!place.had_overlap) place.had_overlap = had_overlap(place);
    if (place.had_overlap.value_or(false)) return &place;
  }
  return nullptr;
}

bool Overlaps::had_overlap(const SharedPlace& place) const {
  // The program's own bug may end the search first, and random runs may get past it.
  Trial trial{original_, {{"races", "explore"}}};
  std::optional<bool> answer = overlaps_at(place, trial);
  for (int seed = 1; !answer && seed <= seeds_for_hidden_overlap; ++seed) {
    trial.options = {{"races", "explore"}, {"strategy", "random"}, {"seed", std::to_string(seed)}};
    answer = overlaps_at(place, trial);
  }
  return answer.value_or(false);
}

std::optional<bool> Overlaps::overlaps_at(const SharedPlace& place, Trial trial) const {
  std::string& text = trial.texts.at(place.file);
  const Outline file(place.file, text);
  const Statements twins = twins_in(file, place);
  if (twins.size() <= place.twins_before) return std::nullopt;
  text = Editor(file).put_before(*twins[place.twins_before], overlap_probe).text().value_or(text);
  const std::size_t offset = text.find(overlap_probe);
  if (offset == std::string::npos) return std::nullopt;
  const auto line = std::ranges::count(std::string_view(text).substr(0, offset), '\n') + 1;
  trial.options.emplace_back("starvation", "ignore");
  const core::Result result = run_(trial);
  if (result.verdict == Verdict::ok) return false;
  if (is_bug(result.verdict) && result.location.file == place.file && result.location.line == line)
    return true;
  return std::nullopt;
}

}  // namespace rouse::repair
