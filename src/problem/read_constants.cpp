#include "problem/readers.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr int maxConstantChain = 200;

/// TOML tables have no order, so each constant first defines those that it names.
void define(Document& document, toml::table& table, const std::string& name,
            std::vector<std::string>& waiting) {
  if (document.constants.contains(name)) return;
  const Entry entry(document, *table.get(name), "constants." + name);
  if (isReservedName(name)) entry.reject("this is the name of a variable or function; choose another");
  if (namesIn(name) != std::vector{name})
    entry.reject("a name has letters, digits and _, and starts with a letter");
  if (std::find(waiting.begin(), waiting.end(), name) != waiting.end()) {
    entry.reject(
        fmt::format("it is defined by itself ({} -> {}); break the circle", join(waiting, " -> "), name));
  }
  if (sizeOf(waiting) > maxConstantChain) {
    entry.reject(fmt::format("constants depend on each other deeper than the limit of {}", maxConstantChain));
  }
  waiting.push_back(name);
  for (const std::string& used : namesIn(entry.isText() ? entry.text() : "")) {
    if (table.contains(used)) define(document, table, used, waiting);
  }
  waiting.pop_back();
  document.constants.emplace(name, entry.number());
}

}  // namespace

void readConstants(const Table& top) {
  const std::optional<Entry> constants = top.find("constants");
  if (!constants) return;
  if (!constants->isTable()) constants->expected("a table of names and numbers");
  toml::table& table = *top.raw().get_as<toml::table>("constants");
  std::vector<std::string> waiting;
  for (const auto& constant : table)
    define(top.document(), table, std::string(constant.first.str()), waiting);
}

}  // namespace cfmax
