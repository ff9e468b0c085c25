#include "core/guest/extents.hpp"

#include <set>
#include <unordered_map>

#include "core/base/text.hpp"
#include "core/guest/circumstances.hpp"
#include "core/guest/inspection.hpp"
#include "core/image/code_origins.hpp"
#include "core/image/temporaries.hpp"
#include "core/image/types.hpp"
#include "core/platform/access_filter.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/instructions.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {
namespace {

/// A request is remembered with the address of its text.
std::string_view lasting(std::string text) {
  static std::set<std::string> texts;
  return *texts.insert(std::move(text)).first;
}

/// It is 0 unless the type is an array of one dimension.
std::size_t element_size_of(const Type& type) {
  if (!is_array(type) || extents_of(type).size() != 1) return 0;
  return type_of(type.die).value_or(Type{}).size;
}

/// `code` lies within a call.
const std::vector<translator::FrameSlot>& ended_during(const Image& image, Address code) {
  static std::unordered_map<Address, std::vector<translator::FrameSlot>> by_call;
  const auto [entry, is_new] = by_call.try_emplace(code);
  if (!is_new || !is_instrumented_at(image, code)) return entry->second;
  const processor::KeptStatus kept;
  // An announcement may have been moved past the edge of a scope, as a real call cannot.
  for (const flow::Instruction& call : flow::decode(image, function_around(image, code))) {
    if (call.next == code + 1 && call.kind == flow::Instruction::Kind::call &&
        (call.slot == 0 || !names_of_slots(image)[call.slot].starts_with("__tsan_"))) {
      entry->second = locals_ended_at(image, call.at);
      std::ranges::copy(temporaries_ended_at(image, call.at), std::back_inserter(entry->second));
    }
  }
  return entry->second;
}

}  // namespace

Extents::Extents(const Program& program) : program_(program) {
  extent_context = this;
  extent_listener = [](void* own, const DerivedAccess& access, Clearance& clearance) {
    return static_cast<Extents*>(own)->check(access, clearance);
  };
}

bool Extents::may_be_variable(Address address) const {
  return layout::in_stack(address) || image_at(program_.images, address) != nullptr;
}

std::optional<Request> Extents::check(const DerivedAccess& access, Clearance& clearance) {
  const auto [first, second] = access.bases;
  const Address base = may_be_variable(first) ? first : second;
  const Address start = access.bytes.begin;
  if (!may_be_variable(base) || (base != second && may_be_variable(second))) {
    // Such as the C library's tables, or a file that is mapped.
    if (const Address page = layout::page_start(start); !may_be_variable(start))
      clearance = {0, ~Address{0}, page, page + layout::page_size - 1};
    return std::nullopt;
  }
  if (!program_.is_instrumented || !circumstances.edition.has(Check::extents)) return std::nullopt;
  const Holder own = holder_of(base, access.position);
  if (own.is_variable && (start < own.bytes.begin || access.bytes.end > own.bytes.end)) {
    if (may_be_meant_for_another(access, base, own)) return std::nullopt;
    return overrun(access, own);
  }
  clearance = {own.bytes.begin, own.bytes.end - 1, own.bytes.begin,
               own.bytes.end - access.bytes.size()};
  // Nothing is known of what a pointer into a gap may reach.
  if (!own.is_variable && !access.is_base_used)
    clearance = {base, own.bytes.end - 1, 0, ~Address{0}};
  if (own.guard != 0) {
    clearance.guard = own.guard;
    clearance.guarded = *pointer_to<Address>(own.guard);
  }
  return std::nullopt;
}

/// A pointer that lies in one variable may belong to another: it may point just past the end of
/// the one before, or have had a constant part of the index taken off in advance.
bool Extents::may_be_meant_for_another(const DerivedAccess& access, Address base,
                                       const Holder& own) const {
  if (access.is_base_used) return false;
  const Holder other = holder_of(access.bytes.begin, access.position);
  const bool is_start = base == own.bytes.begin;
  const auto has_parts = [&](const Holder& holder) {
    const std::optional<Variable> variable =
        holder.is_variable ? variable_in(holder) : std::nullopt;
    return variable ? is_compound(variable->type)
                    : holder.is_variable && holder.bytes.size() > sizeof(Address);
  };
  // A gap may hold a temporary.
  const bool may_be_array = has_parts(other) || (!other.is_variable && !has_parts(own));
  if (is_start && access.bytes.begin < base) return may_be_array && other.bytes.end == base;
  return may_be_array && other.bytes.begin != own.bytes.begin && !(is_start && has_parts(own));
}

/// Only what may be an overrun asks this, since reading every global's description takes long.
std::optional<Variable> Extents::variable_in(const Holder& holder) const {
  const processor::KeptStatus kept;
  if (holder.local != nullptr)
    return Variable{name_of(holder.local->die), *type_of(holder.local->die)};
  const std::vector<Variable>& globals =
      static_variables(*image_at(program_.images, holder.bytes.begin));
  const auto found = std::ranges::find(globals, holder.bytes.begin, &Variable::address);
  return found != globals.end() && found->piece.size() == 0 ? std::optional{*found} : std::nullopt;
}

Extents::Holder Extents::holder_of(Address address, const frames::Position& position) const {
  if (layout::in_stack(address)) return local_at(address, position);
  const Image* image = image_at(program_.images, address);
  const auto [bytes, is_variable] =
      image != nullptr ? extent_of_global(*image, address) : std::pair{Range{}, false};
  return {bytes, is_variable};
}

Extents::Holder Extents::local_at(Address address, const frames::Position& position) const {
  const layout::Slot owner = layout::slot_at(address);
  const std::optional<frames::Position> start =
      owner == running_slot ? position : frames::position_of(inspected_stack_pointer(owner));
  const std::optional<frames::Place> frame =
      start ? frames::frame_around(address, *start) : std::nullopt;
  // What is not known now may be known later, so this clears only the one address.
  if (!frame) return {{address, address + 1}, false, nullptr, layout::saved_context(owner)};
  Holder holder{{frame->position.stack_pointer, frame->top}};
  holder.guard = frame->guard;
  const Image* image = image_at(program_.images, frame->position.code);
  if (image == nullptr) return holder;
  for (const FrameVariable& local : declared_variables(*image, frame->position.code)) {
    const Address begin = frame->address_of(local.slot);
    const Range bytes{begin, begin + local.slot.size};
    if (bytes.contains(address)) {
      if (!holder.is_variable || bytes.size() > holder.bytes.size())
        holder = {bytes, true, &local, frame->guard};
    } else if (!holder.is_variable && bytes.end <= address) {
      holder.bytes.begin = std::max(holder.bytes.begin, bytes.end);
    } else if (!holder.is_variable) {
      holder.bytes.end = std::min(holder.bytes.end, bytes.begin);
    }
  }
  return holder;
}

bool Extents::is_in_frame(Address address, const frames::Position& position) {
  return layout::stack(running_slot).contains(address) && frames::frame_around(address, position);
}

ByteMask Extents::ended_in(Address line) {
  if (!circumstances.edition.has(Check::extents)) return 0;
  const Address bottom = inspected_stack_pointer(layout::slot_at(line));
  ByteMask ended = 0;
  for (Address at = std::max(line, bottom); at < line + line_size; at = recent_.bytes.end) {
    if (!recent_.bytes.contains(at) || *pointer_to<Address>(recent_.guard) != recent_.guarded)
      look_at_frame_around(at);
    for (const Range& bytes : recent_.ended) ended |= access_filter::bytes_within(bytes, line);
  }
  return ended;
}

void Extents::look_at_frame_around(Address address) {
  const Address context = layout::saved_context(layout::slot_at(address));
  const std::optional<frames::Position> start = frames::position_of(translator::inspect(context));
  const std::optional<frames::Place> frame =
      start ? frames::frame_around(address, *start) : std::nullopt;
  const Address next_line = (address | (line_size - 1)) + 1;
  recent_.bytes =
      frame ? Range{frame->position.stack_pointer, frame->top} : Range{address, next_line};
  recent_.guard = frame ? frame->guard : context;
  recent_.guarded = *pointer_to<Address>(recent_.guard);
  recent_.ended.clear();
  const Image* image = frame ? image_at(program_.images, frame->position.code) : nullptr;
  if (image == nullptr) return;
  for (const translator::FrameSlot& slot : ended_during(*image, frame->position.code))
    recent_.ended.push_back({frame->address_of(slot), frame->address_of(slot) + slot.size});
}

Request Extents::overrun(const DerivedAccess& access, const Holder& own) const {
  const std::optional<Variable> variable = variable_in(own);
  std::string name = variable ? variable->name : "";
  if (name.empty()) name = "a variable";
  const auto offset = static_cast<Word>(access.bytes.begin - own.bytes.begin);
  const std::size_t element = variable ? element_size_of(variable->type) : 0;
  std::string text = "uses " + counted(access.bytes.size(), "byte") + " at offset " +
                     std::to_string(offset) + " of " + name + ", which has " +
                     counted(own.bytes.size(), "byte");
  if (access.bytes.size() <= element) {
    const auto size = static_cast<Word>(element);
    text = "uses " + name + "[" + std::to_string((offset < 0 ? offset - size + 1 : offset) / size) +
           "], and " + name + " has " + counted(own.bytes.size() / size, "element");
  }
  // The pointer has strayed too, into something that is not the program's.
  if (!variable) text = "uses memory outside the global variable that its pointer has come from";
  const std::string_view kept = lasting(text);
  return {Op::fail,
          abi::word(own.bytes.begin),
          abi::word("{thread} {text}"),
          abi::word(Verdict::crash),
          address_of(kept.data()),
          kept.size()};
}

}  // namespace rouse::core
