#pragma once

#include "problem/document.hpp"
#include "support/error.hpp"

namespace cfmax {

class Table;

/// One value of a case. Each accessor checks the type and refuses with the value's place.
class Entry {
 public:
  Entry(Document& document, toml::node& node, std::string path)
      : document_(&document), node_(&node), path_(std::move(path)) {}

  [[nodiscard]] Origin origin() const { return document_->originOf(node_, path_); }
  [[noreturn]] void reject(const std::string& reason) const { refuse("{}: {}", origin(), reason); }
  [[noreturn]] void expected(const std::string& what) const;
  /// Runs `work`, and puts this value's place before any refusal.
  template <class Work>
  auto blame(Work&& work) const {
    try {
      return work();
    } catch (const Error& error) {
      reject(error.what());
    }
  }

  [[nodiscard]] bool isTable() const { return node_->is_table(); }
  [[nodiscard]] bool isList() const { return node_->is_array(); }
  [[nodiscard]] bool isText() const { return node_->is_string(); }

  [[nodiscard]] double number() const;
  [[nodiscard]] double positive() const;
  [[nodiscard]] double nonNegative() const;
  [[nodiscard]] std::int64_t whole(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::string text() const;
  /// The position of this word among `words`, whatever its letter case.
  [[nodiscard]] int choice(const std::vector<std::string>& words) const;
  [[nodiscard]] Expr formula(VariableSet allowed) const;
  [[nodiscard]] Vec3 point(int dim) const;
  /// A coordinate or size that may be `inf` or `-inf`, which are read as `endlessSize`; and a list of such.
  [[nodiscard]] double extent() const;
  [[nodiscard]] Vec3 extents(int dim) const;
  /// A vector of length 1. In 2-D it may be given with two numbers or three.
  [[nodiscard]] Vec3 direction(int dim) const;
  [[nodiscard]] std::vector<Entry> list(std::size_t most) const;
  /// As a table of the kind `schema` in the table of keys.
  [[nodiscard]] Table table(std::string_view schema) const;
  /// As a list of such tables, each known by its `name`.
  [[nodiscard]] std::vector<Table> namedTables(std::string_view schema) const;
  /// Makes this what a restart compares for the key. The accessors above do so, but for `text`.
  void record(const std::string& value) const;

 private:
  [[nodiscard]] Vec3 pointOf(int dim, double (Entry::*read)() const) const;
  [[nodiscard]] Expr parsed(VariableSet allowed, const std::string& what) const;

  Document* document_;
  toml::node* node_;
  std::string path_;
};

/// A table of a case. Making one refuses the keys that its kind does not have.
class Table {
 public:
  Table(Document& document, toml::table& table, std::string path, std::string_view schema);

  [[nodiscard]] Entry entry() const { return {*document_, *table_, path_}; }
  [[nodiscard]] Document& document() const { return *document_; }
  [[nodiscard]] toml::table& raw() const { return *table_; }

  [[nodiscard]] std::optional<Entry> find(std::string_view key) const;
  /// The value, or its default; refuses if there is neither.
  [[nodiscard]] Entry operator[](std::string_view key) const;
  /// A table within this one; an empty one if it is left out.
  [[nodiscard]] Table section(std::string_view key) const;
  /// Reads `type`, then refuses the keys that belong to other types.
  [[nodiscard]] std::string type(const std::vector<std::string>& types) const;
  /// True if `first` is given, false if `second` is. Refuses both and neither.
  [[nodiscard]] bool either(std::string_view first, std::string_view second) const;

 private:
  [[nodiscard]] std::string pathOf(std::string_view key) const;
  void refuseUnknownKeys(std::string_view type) const;

  Document* document_;
  toml::table* table_;
  std::string path_;
  std::string_view schema_;
};

}  // namespace cfmax
