#include "reports/json/json.hpp"

#include <algorithm>

#include "core/base/encoding.hpp"
#include "reports/json/json_value.hpp"
#include "reports/json/untold_turns.hpp"
#include "reports/text/proof.hpp"

namespace rouse::reports {
namespace {

Json number_or_text(const std::string& text) {
  const auto number = core::parse_integer(text);
  return number ? Json(*number) : Json(text);
}

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

void add_location(Json& json, const core::Location& location) {
  json["file"] = location.file;
  json["line"] = location.line;
  if (!location.source.empty()) json["source"] = location.source;
}

Json turn_json(const std::optional<core::Turn>& turn) {
  if (!turn) return {};
  Json json{{"kind", move_kind_names[static_cast<int>(turn->move.kind)]}};
  if (!turn->choices.empty()) json["choices"] = turn->choices;
  if (!turn->pauses.empty()) json["pauses"] = turn->pauses;
  return json;
}

Json untold_json(const core::PackedTurns& turns) {
  Json distinct = Json::array();
  for (const core::Turn& turn : turns.distinct())
    distinct.push_back({{"thread_id", turn.move.thread}, {"move", turn_json(turn)}});
  return {{"steps", turns.size()}, {"turns", distinct}, {"order", encode_order(turns.order())}};
}

Json step_json(const core::Step& step) {
  Json events = Json::array();
  for (const core::Event& event : step.events) events.push_back(event_json(event));
  Json json{{"thread", step.thread},
            {"events", events},
            {"values", values_json(step.values)},
            {"move", turn_json(step.turn)}};
  if (!step.untold.empty()) json["untold"] = untold_json(step.untold);
  for (const core::QuietTurn& quiet : step.then) {
    json["then"].push_back({{"thread", quiet.thread}, {"move", turn_json(quiet.turn)}});
  }
  return json;
}

Json known_bugs_json(const core::KnownBugs& known) {
  Json races = Json::array();
  for (const core::RacePlace& place : known.races) {
    races.push_back({{"area", core::race_area_names[static_cast<int>(place.area)]},
                     {"object", place.object},
                     {"size", place.size},
                     {"offset", place.offset},
                     {"ends_a_life", place.ends_a_life},
                     {"has_steps", place.has_steps},
                     {"stride", place.stride},
                     {"owner",
                      {{"word", place.owner.word},
                       {"function", place.owner.function},
                       {"size", place.owner.size}}},
                     {"reach", core::race_reach_names[static_cast<int>(place.reach)]}});
  }
  return {{"failures", known.failures},
          {"deadlocks", known.deadlocks},
          {"races", races},
          {"cycles", known.has_cycle}};
}

Json trace_json(const core::Trace& trace, const core::Settings& settings) {
  Json steps = Json::array();
  for (const core::Step& step : trace.steps) steps.push_back(step_json(step));
  Json ending = Json::array();
  for (const core::ThreadStatus& thread_status : trace.ending)
    ending.push_back(status_json(thread_status));
  return {{"edition", settings.edition.number()},
          {"shortest", trace.shortest},
          {"cycle_start", trace.cycle_start ? Json(*trace.cycle_start) : Json()},
          {"turning_point", trace.turning_point ? Json(*trace.turning_point) : Json()},
          {"cycle_grows", trace.cycle_grows},
          {"needs_no_preemption", trace.needs_no_preemption},
          {"setup", turn_json(trace.setup)},
          {"initial_values", values_json(trace.initial_values)},
          {"steps", steps},
          {"ending", ending},
          {"stacks", stacks_json(trace.stacks)},
          {"variable", text_or_null(trace.variable)},
          {"variable_file", text_or_null(trace.variable_file)},
          {"tested", values_json(trace.tested)},
          {"racing", trace.racing},
          {"passed_over", settings.known.empty() ? Json() : known_bugs_json(settings.known)},
          {"additions", trace.additions},
          {"files", trace.files},
          {"weak_memory", weak_memory_json(trace)},
          {"output", trace.output}};
}

Json explanation_json(const std::vector<core::Reason>& reasons) {
  Json list = Json::array();
  for (const core::Reason& reason : reasons) {
    list.push_back({{"kind", name_of(reason.kind)},
                    {"text", reason.text},
                    {"step", reason.step ? Json(*reason.step) : Json()}});
  }
  return list;
}

Json options_json(const core::Options& options) {
  Json json = Json::object();
  for (auto [name, value] : options) {
    std::replace(name.begin(), name.end(), '-', '_');
    json[name] = number_or_text(value);
  }
  return json;
}

Json replay_json(const std::optional<core::Replay>& replay) {
  constexpr std::array statuses{"same-bug", "other-bug", "gone", "does-not-apply"};
  if (!replay) return {};
  return {{"status", statuses[static_cast<int>(replay->status)]},
          {"step", replay->step ? Json(*replay->step) : Json()}};
}

Json coverage_json(const std::optional<core::Coverage>& coverage) {
  if (!coverage) return {};
  const auto list = [](const std::vector<core::Location>& lines) {
    Json json = Json::array();
    for (const core::Location& line : lines) json.push_back(location_json(line));
    return json;
  };
  return {{"ran", list(coverage->ran())},
          {"ran_alone", list(coverage->ran_alone())},
          {"never_ran", coverage->lists_never_ran ? list(coverage->never_ran()) : Json()}};
}

Json bytes_json(const std::string& bytes) {
  return std::vector<std::uint8_t>(bytes.begin(), bytes.end());
}

Json origin_json(const core::Origin& origin) {
  if (origin.sources.empty()) return {};
  Json json{{"sources", origin.sources},
            {"compiler_flags", origin.compiler_flags},
            {"arguments", origin.arguments},
            {"directory", origin.directory}};
  if (!origin.working_directory.empty()) json["working_directory"] = origin.working_directory;
  if (!origin.environment.empty()) json["environment"] = origin.environment;
  if (origin.is_unoptimised) json["unoptimised"] = true;
  const core::Assignment& assignment = origin.assignment;
  if (!assignment.observer.empty()) json["observer"] = assignment.observer;
  if (assignment.expected_output) json["expected_output"] = bytes_json(*assignment.expected_output);
  for (const std::string& request : assignment.clients)
    json["clients"].push_back({{"sends", bytes_json(request)}});
  if (!origin.input) return json;
  if (core::valid_utf8(*origin.input) == *origin.input) {
    json["stdin"] = *origin.input;
  } else {
    json["stdin_bytes"] = bytes_json(*origin.input);
  }
  return json;
}

}  // namespace

Json location_json(const core::Location& location) {
  Json json;
  if (!location.file.empty()) add_location(json, location);
  return json;
}

Json values_json(const core::Values& values) {
  Json json = Json::object();
  for (const auto& [name, value] : values) json[name] = value;
  return json;
}

Json event_json(const core::Event& event) {
  Json json{{"op", event.op.name()}, {"object", event.object}};
  add_location(json, event.location);
  if (!event.threads.empty()) json["threads"] = event.threads;
  if (!event.value.empty()) json["value"] = event.value;
  if (!event.within.empty()) json["within"] = event.within;
  if (event.is_late) json["older"] = true;
  if (event.outcome != core::EventOutcome::done)
    json["outcome"] = event_outcome_names[static_cast<int>(event.outcome)];
  if (event.is_retake) json["retake"] = true;
  if (event.is_racing) json["racing"] = true;
  return json;
}

Json weak_memory_json(const core::Trace& trace) {
  if (trace.reorderings.empty()) return {};
  Json list = Json::array();
  for (const core::Reordering& late : trace.reorderings) {
    Json stores = Json::array();
    for (const core::Reordering::Store& store : late.stores) {
      stores.push_back({{"value", store.value},
                        {"thread", text_or_null(store.thread)},
                        {"step", store.thread.empty() ? Json() : Json(store.step)},
                        {"order", text_or_null(store.order)}});
    }
    list.push_back({{"step", late.step},
                    {"thread", late.thread},
                    {"object", late.object},
                    {"order", late.order},
                    {"reads", late.reads},
                    {"stores", stores}});
  }
  return {{"x86", trace.fits_x86}, {"reorderings", list}};
}

Json status_json(const core::ThreadStatus& thread_status) {
  Json json{{"thread", thread_status.thread},
            {"op", thread_status.op.name()},
            {"object", thread_status.object}};
  add_location(json, thread_status.location);
  json["awaits"] = thread_status.awaits;
  json["holds"] = thread_status.holds;
  if (thread_status.predicate) json["predicate"] = *thread_status.predicate;
  if (!thread_status.eventually.empty()) json["eventually"] = thread_status.eventually;
  if (thread_status.is_stuck) json["stuck"] = true;
  return json;
}

Json stacks_json(const std::vector<core::CallStack>& stacks) {
  Json list = Json::array();
  for (const core::CallStack& stack : stacks) {
    Json frames = Json::array();
    for (const core::StackFrame& frame : stack.frames) {
      Json json{{"function", frame.function}};
      if (!frame.location.file.empty()) add_location(json, frame.location);
      if (!frame.module.empty()) json["module"] = frame.module;
      json["user"] = frame.is_users;
      frames.push_back(json);
    }
    list.push_back({{"role", core::stack_role_names[static_cast<int>(stack.role)]},
                    {"thread", stack.thread},
                    {"action", stack.action},
                    {"frames", frames}});
  }
  return list;
}

Json assumptions_json(const core::Ledger& ledger) {
  Json list = Json::array();
  for (const core::Ledger::Entry& entry : ledger) {
    Json json{{"id", entry.spec().id},
              {"text", entry.text()},
              {"kind", to_string(ledger.assurance_of(entry))},
              {"option", text_or_null(std::string(entry.spec().option))}};
    if (!entry.detail.empty()) json["detail"] = entry.detail;
    if (!entry.test.empty()) json["test"] = entry.test;
    list.push_back(json);
  }
  return list;
}

Json passes_json(const core::Result& result) {
  Json list = Json::array();
  for (const core::Pass& pass : result.passes) {
    Json strategies = Json::object();
    for (const core::StrategyEffort& share : pass.strategies)
      strategies[share.strategy] = share.effort.count();
    Json dropped = Json::array();
    for (const core::Assumption reduction : pass.dropped) dropped.push_back(spec_of(reduction).id);
    list.push_back({{"purpose", core::purpose_names[static_cast<int>(pass.plan.purpose)]},
                    {"why", reason_for(result, list.size())},
                    {"settings", options_json(options_of(pass, result.settings))},
                    {"work", pass.effort.count()},
                    {"work_by_strategy", strategies},
                    {"states", pass.states},
                    {"runs", pass.runs},
                    {"restarts", pass.restarts},
                    {"dropped", dropped},
                    {"ending", core::ending_names[static_cast<int>(pass.ending)]},
                    {"verdict", pass.has_verdict() ? Json(to_string(pass.verdict)) : Json()},
                    {"stands", pass.stands},
                    {"refuted", pass.refuted ? Json(spec_of(*pass.refuted).id) : Json()}});
  }
  return list;
}

Json settings_json(const core::Result& result) {
  Json json = options_json(result.described());
  for (const auto& [name, value] : result.strategy_options) json[name] = number_or_text(value);
  Json& parameters = json["parameters"] = Json::object();
  for (const core::Parameter& parameter : result.parameters) {
    parameters[parameter.name] = number_or_text(parameter.value);
  }
  return json;
}

Json report_json(const core::Result& result) {
  const core::Stats& stats = result.stats;
  return {{"format", json_format},
          {"scenario", result.scenario},
          {"origin", origin_json(result.origin)},
          {"settings", settings_json(result)},
          {"verdict", to_string(result.verdict)},
          {"strategy", text_or_null(result.strategy)},
          {"diagnosis", text_or_null(name_of(result.diagnosis))},
          {"message", result.message},
          {"failed_check", text_or_null(result.failed_check)},
          {"location", location_json(result.location)},
          {"explanation", explanation_json(result.explanation)},
          {"not_covered", not_covered(result.assumptions)},
          {"assumptions", assumptions_json(result.assumptions)},
          {"passes", passes_json(result)},
          {"outcomes", result.outcomes},
          {"stats",
           {{"states", stats.states},
            {"states_by_rank", stats.states_by_rank},
            {"transitions", stats.transitions},
            {"executions", stats.executions},
            {"audit_runs", stats.audit_runs},
            {"whole_runs", stats.whole_runs},
            {"endless_runs", stats.endless_runs},
            {"cut_runs", stats.cut_runs},
            {"runs_to_known_bugs", stats.runs_to_known_bugs},
            {"branches", stats.branches},
            {"longest_run", stats.longest_run},
            {"depth", stats.depth},
            {"seconds", stats.seconds}}},
          {"coverage", coverage_json(result.coverage)},
          {"replay", replay_json(result.replay)},
          {"trace", result.trace ? trace_json(*result.trace, result.settings) : Json()},
          {"findings", Json::array()}};
}

std::string dump_report(const Json& report, const core::Stats& stats) {
  std::string text = dump(report);
  // The library has no type for a number of more than 64 bits.
  const std::string key = "\"states\": ";
  const std::string rough = key + std::to_string(stats.states);
  if (const std::size_t at = text.find(rough); at != std::string::npos)
    text.replace(at, rough.size(), key + stats.exact_states());
  return text;
}

std::string json_report(const core::Result& result) {
  return dump_report(report_json(result), result.stats);
}

}  // namespace rouse::reports
