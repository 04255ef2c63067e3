#include "replay/input/columns.h"

#include "base/text.h"

namespace pannier {

Columns Columns::Named(std::span<const std::string_view> names,
                       std::span<const ColumnChoice> choices) {
  Columns columns = {.used = {}, .width = names.size()};
  for (size_t i = 0; i < names.size(); ++i) {
    const std::optional<Meaning> meaning = MeaningOf(Folded(names[i]), choices, i + 1);
    if (meaning) columns.used.push_back({i, *meaning});
  }
  return columns;
}

const Columns::Used* Columns::Find(Role role) const {
  const Used* best = nullptr;
  for (const Used& column : used) {
    if (column.meaning.role != role) continue;
    if (best == nullptr || column.meaning.rank < best->meaning.rank) best = &column;
  }
  return best;
}

bool Columns::names_an_object() const {
  Fields fields;
  for (const Used& column : used) fields.Offer(column.meaning, "");
  return fields.names_an_object();
}

std::optional<std::string> Columns::CheckChoices(std::span<const ColumnChoice> choices) const {
  for (const auto& [meaning, name, number] : choices) {
    if ((name.empty() && number == 0) || Find(meaning.role) != nullptr) continue;
    return "--column " + std::string(NameOf(meaning.role)) + ": there is no column " +
           (name.empty() ? std::to_string(number) : Quote(name));
  }
  return std::nullopt;
}

}  // namespace pannier
