#include "reports/html/html.hpp"

#include <map>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/html/page_files.hpp"
#include "reports/json/json_value.hpp"
#include "reports/text/call_stacks.hpp"

namespace rouse::reports {
namespace {

/// In the order of core::Place.
constexpr std::array<const char*, 7> place_names{"ready",    "entry",   "waiting", "urgent",
                                                 "promised", "blocked", "finished"};

std::string page(const Json& data) {
  std::string json = data.dump(-1, ' ', false, Json::error_handler_t::replace);
  // Only strings can hold this sign, and none may end the script element or open a comment.
  core::replace_all(json, "<", "\\u003c");
  std::string html(page_files::html);
  core::replace_all(html, "/*STYLE*/", page_files::style);
  core::replace_all(html, "/*SCRIPT*/", page_files::script);
  const std::string_view slot = "/*DATA*/";
  return html.replace(html.find(slot), slot.size(), json);
}

/// Writes events and thread statuses once each, however many steps have them, and gathers their
/// files.
class Tables {
 public:
  Tables(const ReadSource& read_source, const std::optional<Lesson>& lesson)
      : read_source_(read_source) {
    if (!lesson) return;
    for (const Definition& definition : lesson->code.definitions) {
      Json& lines = sources_[definition.front().file];
      if (lines.is_null()) lines = Json::array();
      // Those of other variants are null, so that the rest keep their numbers.
      for (const SourceLine& line : definition) lines[line.number - 1] = line.text;
      lines.push_back("");
    }
  }

  Json statuses(const std::vector<core::ThreadStatus>& statuses) {
    Json list = Json::array();
    for (const core::ThreadStatus& status : statuses) {
      Json json = status_json(status);
      json.update({{"place", place_names[static_cast<int>(status.place)]},
                   {"lock", status.lock},
                   {"rank", status.rank},
                   {"text", core::describe(status)}});
      list.push_back(statuses_.index_of(json));
      add_source(status.location);
    }
    return list;
  }

  Json steps(const std::vector<core::Step>& steps) {
    Json list = Json::array();
    for (const core::Step& step : steps) {
      Json events = Json::array();
      for (const core::Event& event : step.events) {
        Json json = event_json(event);
        json["text"] = core::describe(event);
        events.push_back(events_.index_of(json));
        add_source(event.location);
      }
      list.push_back({{"thread", step.thread},
                      {"events", events},
                      {"values", values_json(step.values)},
                      {"statuses", statuses(step.statuses)}});
    }
    return list;
  }

  [[nodiscard]] Json with_tables(Json data, const std::vector<core::Monitor>& monitors) const {
    data.update({{"events", events_.rows},
                 {"statuses", statuses_.rows},
                 {"sources", sources_},
                 {"monitors", Json::array()}});
    for (const core::Monitor& monitor : monitors)
      data["monitors"].push_back({{"lock", monitor.lock}, {"conditions", monitor.conditions}});
    return data;
  }

 private:
  struct Table {
    Json rows = Json::array();
    std::map<std::string, std::size_t> indices;

    std::size_t index_of(const Json& row) {
      const auto [entry, is_new] = indices.try_emplace(dump(row), rows.size());
      if (is_new) rows.push_back(row);
      return entry->second;
    }
  };

  void add_source(const core::Location& location) {
    if (!location.file.empty() && !sources_.contains(location.file))
      sources_[location.file] = core::lines_of(read_source_(location.file));
  }

  const ReadSource& read_source_;
  Table events_;
  Table statuses_;
  Json sources_ = Json::object();
};

Json summary_json(core::Result result) {
  result.trace.reset();
  Json json = report_json(result);
  json.erase("origin");
  return json;
}

Json optional_json(const std::optional<std::size_t>& index) {
  return index ? Json(*index) : Json();
}

Json check_data(const core::Result& result, const ReadSource& read_source,
                const std::optional<Lesson>& lesson) {
  Tables tables(read_source, result.trace ? lesson : std::nullopt);
  Json data{{"kind", "check"}, {"report", summary_json(result)}, {"trace", nullptr}};
  if (!result.trace) return tables.with_tables(data, {});
  const core::Trace& trace = *result.trace;
  data["trace"] = {{"shortest", trace.shortest},
                   {"cycle_start", optional_json(trace.cycle_start)},
                   {"initial_values", values_json(trace.initial_values)},
                   {"initial_statuses", tables.statuses(trace.initial_statuses)},
                   {"steps", tables.steps(trace.steps)},
                   {"ending", tables.statuses(trace.ending)},
                   {"stacks", call_stacks_text(trace, {})},
                   {"weak_memory", weak_memory_json(trace)},
                   {"output", trace.output}};
  data["fix"] = lesson ? Json(lesson->fix()) : Json::array();
  return tables.with_tables(data, trace.monitors);
}

}  // namespace

std::string html_report(const Survey& survey, const ReadSource& read_source,
                        const std::optional<Lesson>& lesson) {
  const std::vector<core::Finding>& findings = survey.findings;
  const auto first_new = std::ranges::find_if(findings, &core::Finding::is_new);
  const bool has_new = first_new != findings.end();
  if (findings.size() == (has_new ? 1U : 0U))
    return page(check_data(survey.whole, read_source, lesson));
  core::Result summary = survey.whole;
  summary.trace.reset();
  Json data = check_data(summary, read_source, lesson);
  data["first_shown"] = has_new ? first_new - findings.begin() + 1 : 0;
  for (const core::Finding& finding : findings) {
    data["findings"].push_back({{"id", finding.id},
                                {"status", to_string(finding.status)},
                                {"tests", finding.tests},
                                {"page", check_data(finding.result, read_source, lesson)}});
  }
  return page(data);
}

std::string html_game(const core::Game& game, const ReadSource& read_source,
                      const std::optional<Lesson>& lesson) {
  Tables tables(read_source, lesson);
  Json nodes = Json::array();
  for (const auto& [position, links, hint] : game.nodes) {
    Json moves = Json::array();
    for (std::size_t i = 0; i < links.size(); ++i) {
      const core::Offer& offer = position.offers[i];
      moves.push_back({{"thread", offer.thread},
                       {"steps", tables.steps(offer.steps)},
                       {"to", links[i].to},
                       {"raised", links[i].raised},
                       {"met", links[i].met},
                       {"without_progress", links[i].without_progress},
                       {"meant_to_loop", links[i].is_meant_to_loop}});
    }
    nodes.push_back({{"verdict", position.verdict ? Json(to_string(*position.verdict)) : Json()},
                     {"message", position.message},
                     {"statuses", tables.statuses(position.statuses)},
                     {"values", values_json(position.values)},
                     {"moves", moves},
                     {"hint", optional_json(hint)}});
  }
  return page(tables.with_tables({{"kind", "game"},
                                  {"scenario", game.about.scenario},
                                  {"settings", settings_json(game.about)},
                                  {"nodes", nodes},
                                  {"cycle", game.cycle}},
                                 game.monitors));
}

std::string html_of_json(const std::string& kind, const std::string& json) {
  return page({{"kind", kind}, {"report", Json::parse(json)}});
}

}  // namespace rouse::reports
