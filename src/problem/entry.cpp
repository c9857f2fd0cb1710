#include "problem/entry.hpp"

#include <set>

#include "geometry/trim.hpp"
#include "problem/keys.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr std::size_t maxNamedTables = 100000;

std::string describe(const toml::node& node) {
  if (node.is_table()) return "a table";
  if (node.is_array()) return fmt::format("a list of {}", node.as_array()->size());
  if (node.is_string()) return fmt::format("\"{}\"", excerpt(node.value_or("")));
  if (node.is_boolean()) return node.value_or(false) ? "true" : "false";
  if (node.is_integer()) return std::to_string(node.as_integer()->get());
  return node.is_number() ? fmt::format("{}", node.value_or(0.)) : "a date or time";
}

}  // namespace

void Entry::expected(const std::string& what) const {
  reject(fmt::format("expected {}, got {}", what, describe(*node_)));
}

// The elements of a list fold into one digest under the list's key.
void Entry::record(const std::string& value) const {
  std::string& digest = document_->fingerprint[path_.substr(0, path_.find('['))];
  digest = std::to_string(hashText(digest + value));
}

Expr Entry::parsed(VariableSet allowed, const std::string& what) const {
  if (!isText() && !node_->is_number()) expected(what);
  Expr value = node_->is_integer() ? static_cast<double>(node_->as_integer()->get()) : node_->value_or(0.);
  if (isText())
    value = blame([&] { return parseFormula(node_->as_string()->get(), allowed, document_->constants); });
  if (value.isConstant() && !std::isfinite(value.constant())) {
    reject(fmt::format("{} is not finite; give a finite value", describe(*node_)));
  }
  if (!value.is(0) || allowed == 0) record(std::to_string(value.hash()));
  return value;
}

double Entry::number() const { return parsed(0, "a number").constant(); }

Expr Entry::formula(VariableSet allowed) const { return parsed(allowed, "a formula in quotes, or a number"); }

double Entry::positive() const {
  const double value = number();
  if (value <= 0) expected("a positive number");
  return value;
}

double Entry::nonNegative() const {
  const double value = number();
  if (value < 0) expected("zero or a positive number");
  return value;
}

std::int64_t Entry::whole(std::int64_t least, std::int64_t most) const {
  const std::string what = fmt::format("a whole number from {} to {}", least, most);
  const double value = parsed(0, what).constant();
  const double rounded = std::round(value);
  if (std::abs(value - rounded) > 1e-9 || rounded < static_cast<double>(least) ||
      rounded > static_cast<double>(most)) {
    expected(what);
  }
  return static_cast<std::int64_t>(rounded);
}

bool Entry::flag() const {
  if (!node_->is_boolean()) expected("true or false");
  if (node_->value_or(false)) record("true");
  return node_->value_or(false);
}

std::string Entry::text() const {
  if (!isText()) expected("text in quotes");
  return node_->as_string()->get();
}

int Entry::choice(const std::vector<std::string>& words) const {
  const std::string given = isText() ? lowercase(trim(text())) : "";
  for (int i = 0; i < sizeOf(words); ++i) {
    if (lowercase(words[i]) != given) continue;
    record(words[i]);
    return i;
  }
  expected("one of " + join(words));
}

double Entry::extent() const {
  const std::string word = lowercase(trim(isText() ? text() : describe(*node_)));
  if (word != "inf" && word != "+inf" && word != "-inf")
    return std::clamp(number(), -endlessSize, endlessSize);
  record(word == "-inf" ? word : "inf");
  return word == "-inf" ? -endlessSize : endlessSize;
}

Vec3 Entry::point(int dim) const { return pointOf(dim, &Entry::number); }

Vec3 Entry::extents(int dim) const { return pointOf(dim, &Entry::extent); }

Vec3 Entry::pointOf(int dim, double (Entry::*read)() const) const {
  if (!isList() || sizeOf(*node_->as_array()) != dim) expected(fmt::format("a list of {} numbers", dim));
  Vec3 point;
  const std::vector<Entry> coordinates = list(dim);
  for (int a = 0; a < dim; ++a) point[a] = (coordinates[a].*read)();
  return point;
}

Vec3 Entry::direction(int dim) const {
  const Vec3 vector = point(isList() && node_->as_array()->size() == 3 ? 3 : dim);
  if (!(norm(vector) > 0)) reject("a direction cannot be zero");
  return normalized(vector);
}

std::vector<Entry> Entry::list(std::size_t most) const {
  if (!isList()) expected("a list in [ ]");
  if (node_->as_array()->size() > most) expected(fmt::format("a list within the limit of {}", most));
  std::vector<Entry> elements;
  for (toml::node& element : *node_->as_array()) {
    elements.emplace_back(*document_, element, fmt::format("{}[{}]", path_, elements.size()));
  }
  return elements;
}

Table Entry::table(std::string_view schema) const {
  if (!isTable()) expected("a table with the keys " + join(keysOf(schema)));
  return {*document_, *node_->as_table(), path_, schema};
}

std::vector<Table> Entry::namedTables(std::string_view schema) const {
  if (!isList()) expected(fmt::format("an array of tables, each headed [[{}]]", path_));
  std::vector<Table> tables;
  std::set<std::string> names;
  for (const Entry& element : list(maxNamedTables)) {
    if (!element.isTable()) element.expected(fmt::format("a table headed [[{}]]", path_));
    toml::table& table = *element.node_->as_table();
    const Entry name(*document_, *table.get("name"), path_ + ".name");
    if (name.text().empty()) name.expected("a name");
    if (!names.insert(lowercase(name.text())).second) {
      name.reject(
          fmt::format("\"{}\" is used twice; give each {} its own name", excerpt(name.text()), path_));
    }
    // The order counts, because later regions lie on top.
    record(name.text());
    tables.emplace_back(*document_, table, path_ + "." + name.text(), schema);
  }
  return tables;
}

Table::Table(Document& document, toml::table& table, std::string path, std::string_view schema)
    : document_(&document), table_(&table), path_(std::move(path)), schema_(schema) {
  refuseUnknownKeys("");
}

std::string Table::pathOf(std::string_view key) const {
  return path_.empty() ? std::string(key) : fmt::format("{}.{}", path_, key);
}

void Table::refuseUnknownKeys(std::string_view type) const {
  const std::vector<std::string> known = keysOf(schema_, type);
  for (const auto& [key, node] : *table_) {
    if (std::find(known.begin(), known.end(), key.str()) != known.end()) continue;
    std::string path = pathOf(excerpt(key.str()));
    // A table that only --set made is named by the whole key that was typed.
    for (const std::string& typed : document_->overridden) {
      if (node.source().begin.line == 0 && typed.starts_with(path + ".")) path = typed;
    }
    const Origin origin = document_->originOf(&node, path);
    refuse("{}{}", origin.substr(0, origin.size() - path.size()),
           describeUnknownKey(path_, path, key.str(), type, known));
  }
}

std::optional<Entry> Table::find(std::string_view key) const {
  toml::node* node = table_->get(key);
  if (node == nullptr) return std::nullopt;
  return Entry(*document_, *node, pathOf(key));
}

Entry Table::operator[](std::string_view key) const {
  if (!table_->contains(key)) {
    const std::string_view fallback =
        fallbackOf(schema_, lowercase(trim((*table_)["type"].value_or(std::string_view()))), key);
    if (fallback.empty())
      refuse("{}: this key is required; add it", document_->originOf(table_, pathOf(key)));
    const toml::table value = parseValue(fallback);
    table_->insert(key, *value.get("value"));
  }
  return {*document_, *table_->get(key), pathOf(key)};
}

Table Table::section(std::string_view key) const {
  table_->insert(key, toml::table{});
  return (*this)[key].table(key);
}

std::string Table::type(const std::vector<std::string>& types) const {
  const std::string& type = types[(*this)["type"].choice(types)];
  refuseUnknownKeys(type);
  return type;
}

bool Table::either(std::string_view first, std::string_view second) const {
  const bool hasFirst = table_->contains(first);
  if (hasFirst == table_->contains(second)) {
    entry().reject(fmt::format("give either {} or {}{}", first, second, hasFirst ? ", not both" : ""));
  }
  return hasFirst;
}

}  // namespace cfmax
